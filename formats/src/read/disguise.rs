//! Numbers and dates as a spreadsheet shows them.
//!
//! Kept as strings they would compare letter by letter, and a filter would be wrong in silence.

use kwalk_buffer::cells::ColumnKind;

const SPREADSHEET_ERRORS: [&str; 5] = ["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

fn are_digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> bool {
    lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is digits in groups of three, as in `1,200,000`.
fn is_grouped(text: &str, mark: char) -> bool {
    let Some((first, rest)) = text.split_once(mark) else { return false };
    are_digits(first, 1..=3)
        && !first.starts_with('0')
        && rest.split(mark).all(|it| are_digits(it, 3..=3))
}

/// The number in such as `1,200.50` or `1.200,5`, whose two marks leave no doubt.
pub(super) fn grouped_number(text: &str) -> Option<f64> {
    let (whole, fraction) = text.rsplit_once(['.', ','])?;
    let mark = if text[whole.len()..].starts_with('.') { ',' } else { '.' };
    let is_number =
        is_grouped(whole.strip_prefix('-').unwrap_or(whole), mark) && are_digits(fraction, 1..=15);
    is_number.then(|| format!("{}.{fraction}", whole.replace(mark, "")).parse().ok())?
}

fn is_number(text: &str) -> bool {
    let bare = text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '-', ' ', '\u{a0}']);
    let whole =
        bare.rsplit_once(['.', ',']).filter(|it| are_digits(it.1, 1..=15)).map_or(bare, |it| it.0);
    let has_unit = text.contains(['$', '€', '£', '¥', '%']);
    // Four groups with points between them are an IP address.
    let has_groups = [',', '.', '\'', '\u{a0}', '\u{202f}']
        .iter()
        .any(|&mark| is_grouped(bare, mark) || is_grouped(whole, mark));
    has_groups && bare.matches('.').count() != 3
        || has_unit && are_digits(whole, 1..=15)
        || SPREADSHEET_ERRORS.contains(&text)
}

fn is_date(text: &str) -> bool {
    let (date, time) = text.split_once(' ').unwrap_or((text, ":"));
    let is_in_order = |mark: char| match Vec::from_iter(date.split(mark))[..] {
        [first, middle, last] if are_digits(middle, 1..=2) => {
            let is_year = |it: &str| are_digits(it, 4..=4) && it.starts_with(['1', '2']);
            let has_short_year = mark == '/' && are_digits(last, 2..=2);
            are_digits(first, 1..=2) && (is_year(last) || has_short_year)
                || is_year(first) && are_digits(last, 1..=2)
        }
        _ => false,
    };
    time.contains(':') && ['/', '.', '-'].into_iter().any(is_in_order)
}

/// The kind that `text` would have if it were written plainly.
pub(super) fn kind_of(text: &str) -> Option<ColumnKind> {
    is_number(text)
        .then_some(ColumnKind::Float)
        .or_else(|| is_date(text).then_some(ColumnKind::Date))
}
