//! How often to save a checkpoint.

use kwalk::Checkpoint;
use std::str::FromStr;
use std::time::Duration;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interval {
    Rounds(u64),
    Time(Duration),
}

impl Interval {
    pub fn apply(self, checkpoint: Checkpoint) -> Checkpoint {
        match self {
            Self::Rounds(rounds) => checkpoint.every_rounds(rounds),
            Self::Time(time) => checkpoint.every(time),
        }
    }
}

impl FromStr for Interval {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = |(unit, seconds): (char, f64)| {
            let amount: f64 = text.strip_suffix(unit)?.parse().ok()?;
            Duration::try_from_secs_f64(amount * seconds).ok().map(Self::Time)
        };
        let rounds = text.parse().ok().filter(|&rounds| rounds > 0).map(Self::Rounds);
        (rounds.or_else(|| [('s', 1.0), ('m', 60.0), ('h', 3600.0)].into_iter().find_map(time)))
            .ok_or("give a number of rounds, or a time such as 30s, 10m or 2h")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_number_is_rounds_and_a_unit_makes_it_time() {
        assert_eq!("20".parse(), Ok(Interval::Rounds(20)));
        assert_eq!("1.5m".parse(), Ok(Interval::Time(Duration::from_secs(90))));
        for text in ["0", "", "-1s", "1.5", "infs", "3d"] {
            assert!(text.parse::<Interval>().is_err(), "{text}");
        }
    }
}
