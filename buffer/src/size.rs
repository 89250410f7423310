//! Byte counts as people write them.

use crate::{Error, ErrorKind, Result};
use std::fmt;

/// Bytes in a kibibyte.
pub const KIB: usize = 1 << 10;
/// Bytes in a mebibyte.
pub const MIB: usize = 1 << 20;

/// Displays a byte count with a binary unit, such as `1.5 GiB`.
#[derive(Debug, Clone, Copy)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() / 10).min(4);
        let unit = ["B", "KiB", "MiB", "GiB", "TiB"][power as usize];
        let amount = format!("{:.1}", self.0 as f64 / (1u64 << (10 * power)) as f64);
        formatter.pad(&format!("{} {unit}", amount.trim_end_matches(".0")))
    }
}

/// Reads a size such as `256MiB`, `4G` or `1.5 GB`.
///
/// `K`, `M`, `G`, `T` and the `KiB` family are powers of 1024; the `KB` family are powers of 1000.
pub fn parse_size(text: &str) -> Result<u64> {
    let invalid = || {
        let message = format!("{text:?} is not a size; write it like 256MiB or 4G");
        Error::new(ErrorKind::InvalidArgument, message)
    };
    let trimmed = text.trim();
    let (amount, unit) = trimmed
        .split_at(trimmed.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(trimmed.len()));
    let amount: f64 = amount.parse().map_err(|_| invalid())?;
    let unit = unit.trim_start().to_ascii_lowercase();
    let power = unit.chars().next().and_then(|prefix| "kmgt".find(prefix));
    let scale = match power {
        None if unit.is_empty() || unit == "b" => 1.0,
        Some(power) if matches!(&unit[1..], "" | "i" | "ib") => 1024f64.powi(power as i32 + 1),
        Some(power) if &unit[1..] == "b" => 1000f64.powi(power as i32 + 1),
        _ => return Err(invalid()),
    };
    let bytes = amount * scale;
    if bytes >= i64::MAX as f64 { Err(invalid()) } else { Ok(bytes as u64) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_binary_and_decimal_units() {
        for (text, bytes) in
            [("256MiB", 256 << 20), ("4G", 4 << 30), ("1.5 gb", 1_500_000_000), ("77", 77)]
        {
            assert_eq!(parse_size(text).unwrap(), bytes, "{text}");
        }
        for text in ["", "MiB", "-1G", "4 parsecs", "1..2G", "99999999T", "4é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn displays_the_largest_whole_unit() {
        let shown = [0, 1023, 1536, 32 << 20].map(|bytes| Bytes(bytes).to_string());
        assert_eq!(shown, ["0 B", "1023 B", "1.5 KiB", "32 MiB"]);
    }
}
