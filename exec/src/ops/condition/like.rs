//! The patterns of `LIKE`.

/// `%` and `_`, as bytes that no UTF-8 has.
const ANY_TEXT: u8 = 0xff;
const ANY_CHARACTER: u8 = 0xfe;

#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    bytes: Vec<u8>,
    ignores_case: bool,
}

fn lowered(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).collect()
}

impl Pattern {
    /// Nothing if `text` ends with its `escape`.
    pub fn new(text: &str, escape: Option<char>, ignores_case: bool) -> Option<Self> {
        let (mut bytes, mut letters) = (Vec::new(), text.chars());
        while let Some(letter) = letters.next() {
            let plain = |letter: char| {
                if ignores_case { lowered(&letter.to_string()) } else { letter.into() }
            };
            match letter {
                _ if Some(letter) == escape => bytes.extend(plain(letters.next()?).bytes()),
                '%' => bytes.push(ANY_TEXT),
                '_' => bytes.push(ANY_CHARACTER),
                _ => bytes.extend(plain(letter).bytes()),
            }
        }
        Some(Self { bytes, ignores_case })
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        match self.ignores_case {
            true => self.matches_exactly(lowered(&String::from_utf8_lossy(text)).as_bytes()),
            false => self.matches_exactly(text),
        }
    }

    /// After a mismatch only the last `%` takes more, so no pattern takes exponential time.
    fn matches_exactly(&self, text: &[u8]) -> bool {
        let after =
            |at: usize| at + 1 + text[at + 1..].iter().take_while(|&&it| it & 0xc0 == 0x80).count();
        let (mut next, mut at, mut retry) = (0, 0, None);
        while at < text.len() {
            (next, at) = match (self.bytes.get(next), retry) {
                (Some(&ANY_TEXT), _) => *retry.insert((next + 1, at)),
                (Some(&ANY_CHARACTER), _) => (next + 1, after(at)),
                (Some(&byte), _) if byte == text[at] => (next + 1, at + 1),
                (_, Some((next, from))) => *retry.insert((next, after(from))),
                (_, None) => return false,
            };
        }
        self.bytes[next..].iter().all(|&byte| byte == ANY_TEXT)
    }
}
