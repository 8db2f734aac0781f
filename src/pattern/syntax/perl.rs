//! The little that is read from a Perl expression before PCRE2 gets it.

use super::Dialect;
use crate::text::Charset;

/// Whether `pattern` spells out a carriage return.
pub(crate) fn names_cr(pattern: &[u8]) -> bool {
    const ESCAPES: [&[u8]; 13] = [
        b"r", b"R", b"x0d", b"x0D", b"x{d}", b"x{D}", b"x{0d}", b"x{0D}", b"x{000d}", b"x{000D}",
        b"015", b"cM", b"cm",
    ];
    let mut rest = pattern;
    while let Some(at) = memchr::memchr(b'\\', rest) {
        if ESCAPES
            .iter()
            .any(|escape| rest[at + 1..].starts_with(escape))
        {
            return true;
        }
        rest = rest.get(at + 2..).unwrap_or_default();
    }
    pattern.contains(&b'\r')
}

/// Strings of which every match of the valid expression `pattern` holds one: from each
/// branch, its longest run of plain characters outside groups. Any syntax that could
/// change how the rest is read gives `None`.
pub(crate) fn required(pattern: &[u8], dialect: Dialect) -> Option<Vec<Vec<u8>>> {
    let is_utf8 = dialect.charset == Charset::Utf8;
    let (mut all, mut best, mut run) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rest, mut depth) = (pattern, 0usize);
    while let [byte, after @ ..] = rest {
        rest = after;
        let mut plain = None;
        match *byte {
            b'\\' => {
                let (&escaped, after) = rest.split_first()?;
                rest = after;
                if escaped.is_ascii_punctuation() || escaped == b' ' {
                    plain = Some(escaped);
                } else if !b"dDwWsShHvVbBAzZKRXtnrfe".contains(&escaped) {
                    return None;
                }
            }
            b'[' => rest = after_class(rest)?,
            b'(' => {
                let harmless: [&[u8]; 6] = [b"?:", b"?=", b"?!", b"?<", b"?>", b"?P<"];
                if matches!(rest.first()?, b'?' | b'*')
                    && !harmless.iter().any(|start| rest.starts_with(start))
                {
                    return None;
                }
                depth += 1;
            }
            b')' => depth = depth.checked_sub(1)?,
            b'*' | b'?' | b'{' => {
                // The character before may be absent.
                while run
                    .pop()
                    .is_some_and(|byte: u8| is_utf8 && byte & 0xC0 == 0x80)
                {}
                if *byte == b'{' {
                    let length = rest
                        .iter()
                        .position(|byte| !matches!(byte, b'0'..=b'9' | b',' | b' ' | b'\t'))?;
                    rest = rest[length..].strip_prefix(b"}")?;
                }
            }
            b'+' | b'.' | b'^' | b'$' | b'|' => {}
            byte => plain = Some(byte),
        }
        // Unicode's folding is wider than grep's, and in ASCII has the Kelvin sign for a `k`.
        let folds_wider =
            |byte: u8| is_utf8 && dialect.ignore_case && matches!(byte, b'k' | b'K' | 0x80..);
        match plain.filter(|&byte| depth == 0 && !folds_wider(byte)) {
            Some(byte) => run.push(byte),
            None if run.len() > best.len() => best = std::mem::take(&mut run),
            None => run.clear(),
        }
        if *byte == b'|' && depth == 0 {
            all.push(std::mem::take(&mut best));
        }
    }
    all.push(if run.len() > best.len() { run } else { best });
    all.iter().all(|string| !string.is_empty()).then_some(all)
}

/// What follows the class that `rest` is inside.
fn after_class(rest: &[u8]) -> Option<&[u8]> {
    let rest = rest.strip_prefix(b"^").unwrap_or(rest);
    let mut rest = rest.strip_prefix(b"]").unwrap_or(rest);
    loop {
        rest = match rest {
            [b']', after @ ..] => return Some(after),
            [] | [b'\\', b'Q' | b'E' | b'c', ..] | [b'[', b':', ..] => return None,
            [b'\\', _, after @ ..] | [_, after @ ..] => after,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_every_match_holds_is_required() {
        let dialect = Dialect {
            extended: true,
            ignore_case: false,
            charset: Charset::Utf8,
        };
        let required = |pattern: &str| {
            String::from_utf8(required(pattern.as_bytes(), dialect)?.join(&b' ')).ok()
        };
        assert_eq!(required(r"\d+ms in \w+\.rs").unwrap(), "ms in ");
        assert_eq!(required("café?|(longer)*ab{0,2}").unwrap(), "caf a");
        assert_eq!(required(r"[)\]|]xy(?=a|b)").unwrap(), "xy");
        for unknown in ["(?i)word", r"\Qa|\Eb", "a|", r"\x41bc", "a(*ACCEPT)long"] {
            assert_eq!(required(unknown), None, "{unknown}");
        }
    }
}
