//! Case folding as GNU grep does it: two characters are equal when their simple
//! upper-case forms are. So `ſ` equals `s`, but the Kelvin sign equals only itself.

use std::sync::atomic::{AtomicU32, Ordering};

use super::{Charset, first_char};

/// Lower-case letters that their upper-case form does not lower to.
const SECOND_LOWER_FORMS: &str = "µıſǅǈǋǲ\u{345}ςϐϑϕϖϰϱϵẛ\u{1FBE}";

fn only(mut chars: impl Iterator<Item = char>) -> Option<char> {
    chars.next().filter(|_| chars.next().is_none())
}

pub(crate) fn upper(c: char) -> char {
    let shifted = |by: u32| char::from_u32(u32::from(c) + by).unwrap_or(c);
    match c {
        // Greek with iota subscript: the standard library only has the two-letter forms.
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => shifted(8),
        'ᾳ' | 'ῃ' | 'ῳ' => shifted(9),
        // Old Cyrillic letter shapes, which grep keeps apart from the modern letters.
        '\u{1C80}'..='\u{1C88}' => c,
        _ => only(c.to_uppercase()).unwrap_or(c),
    }
}

/// The one character that stands for all those equal to `c`.
#[inline]
pub(crate) fn fold(c: char) -> char {
    /// Filled as letters turn up. These are all the alphabets whose letters take two bytes.
    static KNOWN: [AtomicU32; 0x800] = [const { AtomicU32::new(0) }; 0x800];
    let Some(known) = KNOWN.get(c as usize) else {
        let is_caseless_script =
            matches!(c, '\u{800}'..='\u{109F}' | '\u{2E00}'..='\u{A63F}' | '\u{AC00}'..='\u{FF20}');
        return if is_caseless_script {
            c
        } else {
            work_out_fold(c)
        };
    };
    char::from_u32(known.load(Ordering::Relaxed))
        .filter(|&folded| folded != '\0')
        .unwrap_or_else(|| {
            let folded = work_out_fold(c);
            known.store(folded.into(), Ordering::Relaxed);
            folded
        })
}

fn work_out_fold(c: char) -> char {
    let upper = upper(c);
    only(upper.to_lowercase())
        .filter(|&lower| self::upper(lower) == upper)
        .unwrap_or(upper)
}

/// Whether any other character equals `c`.
pub(crate) fn has_variants(c: char) -> bool {
    fold(c) != c || upper(c) != c
}

/// Every character equal to `c`, itself included.
pub(crate) fn variants(c: char) -> Vec<char> {
    let upper = upper(c);
    let mut all = vec![upper, fold(c)];
    all.extend(
        SECOND_LOWER_FORMS
            .chars()
            .filter(|&other| self::upper(other) == upper),
    );
    all.sort_unstable();
    all.dedup();
    all
}

/// Appends `bytes` folded. Bytes that are not valid UTF-8 stay as they are.
pub(crate) fn fold_into(charset: Charset, mut bytes: &[u8], out: &mut Vec<u8>) {
    if charset == Charset::Bytes || bytes.is_ascii() {
        return out.extend(bytes.iter().map(u8::to_ascii_lowercase));
    }
    while let Some(&byte) = bytes.first() {
        let c = first_char(bytes);
        match c {
            Some(c) => out.extend(fold(c).encode_utf8(&mut [0; 4]).as_bytes()),
            None => out.push(byte),
        }
        bytes = &bytes[c.map_or(1, char::len_utf8)..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variants_are_exactly_the_characters_with_the_same_fold() {
        for c in ('\0'..='\u{1FFFF}').filter(|&c| fold(c) != c) {
            assert!(variants(fold(c)).contains(&c), "{c:?}");
            assert!(
                variants(c).iter().all(|&other| fold(other) == fold(c)),
                "{c:?}"
            );
        }
    }

    #[test]
    fn the_shortcuts_change_nothing() {
        assert!(
            ('\0'..='\u{FFFF}')
                .chain('\0'..='\u{7FF}')
                .all(|c| fold(c) == work_out_fold(c))
        );
    }

    #[test]
    fn odd_letters_follow_their_upper_case() {
        assert_eq!(variants('s'), ['S', 's', 'ſ']);
        assert_eq!(variants('k'), ['K', 'k']);
        assert_eq!(variants('σ'), ['Σ', 'ς', 'σ']);
        assert_eq!(variants('ß'), ['ß']);
    }
}
