//! Spellings that hide an indicator: defanging, and domains in other scripts than ASCII.
//!
//! Reports write `hxxp://evil[.]example` so that nobody follows the link. Logs write
//! `bücher.example` as `xn--bcher-kva.example`. Both are rewritten before a word is parsed.

/// What may stand between brackets, and what it stands for. A longer one comes before its prefix.
const BRACKETED: [(&[u8], &[u8]); 7] = [
    (b".", b"."),
    (b"dot", b"."),
    (b"://", b"://"),
    (b":", b":"),
    (b"@", b"@"),
    (b"at", b"@"),
    (b"/", b"/"),
];

/// The word with its defanging undone, if it has any.
pub(super) fn refanged(word: &[u8]) -> Option<Vec<u8>> {
    let has_false_scheme = [&b"hxxp"[..], b"hxtp", b"htxp", b"fxp"]
        .iter()
        .any(|scheme| strip_prefix_in_any_case(word, scheme).is_some());
    if !has_false_scheme && !word.iter().any(|byte| b"[]({".contains(byte)) {
        return None;
    }
    let (mut plain, mut rest) = (Vec::with_capacity(word.len()), word);
    while let [byte, after @ ..] = rest {
        let (meaning, after) = strip_bracketed(rest).unwrap_or((std::slice::from_ref(byte), after));
        plain.extend_from_slice(meaning);
        rest = after;
    }
    // Any scheme is as good as another, so a false one can stay.
    let is_defanged = plain != word || (has_false_scheme && word.windows(3).any(|it| it == b"://"));
    is_defanged.then_some(plain)
}

/// What the bracketed sign at the start of `text` stands for, and the text after it.
fn strip_bracketed(text: &[u8]) -> Option<(&'static [u8], &[u8])> {
    let opening = text.first().copied().filter(|byte| b"[({".contains(byte));
    let inside = &text[usize::from(opening.is_some())..];
    BRACKETED.iter().find_map(|&(sign, meaning)| {
        let after = strip_prefix_in_any_case(inside, sign)?;
        let closing = after.first().copied().filter(|byte| b"])}".contains(byte));
        let is_bracketed = match (opening, closing) {
            (Some(_), Some(_)) => true,
            // Half of a pair is punctuation, or belongs to an IPv6 address or a query.
            (Some(b'['), None) | (None, Some(b']')) => match sign {
                b"." | b"@" | b"://" => true,
                b":" => after[usize::from(closing.is_some())..].starts_with(b"//"),
                _ => false,
            },
            _ => false,
        };
        is_bracketed.then(|| (meaning, &after[usize::from(closing.is_some())..]))
    })
}

fn strip_prefix_in_any_case<'t>(text: &'t [u8], prefix: &[u8]) -> Option<&'t [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// The word with its host in ASCII, if that has letters beyond ASCII.
pub(super) fn with_ascii_host(word: &[u8]) -> Option<Vec<u8>> {
    let word = str::from_utf8(word).ok().filter(|word| !word.is_ascii())?;
    let authority = word.find("://").map_or(0, |at| at + "://".len());
    let end = word[authority..]
        .find(['/', '?', ':', '#'])
        .map_or(word.len(), |at| authority + at);
    let start = word[..end].rfind('@').map_or(0, |at| at + 1).max(authority);
    let labels = word[start..end]
        .split('.')
        .map(|label| match label.is_ascii() {
            true => Some(label.to_owned()),
            false => punycode(&label.to_lowercase()),
        });
    let host = labels.collect::<Option<Vec<_>>>()?.join(".");
    Some([&word[..start], &host, &word[end..]].concat().into_bytes())
}

/// A label in the encoding of RFC 3492: its ASCII characters, and then for each other character,
/// in order of value, how far on it is to be inserted, in a base-36 code that adapts as it goes.
fn punycode(label: &str) -> Option<String> {
    const LONGEST_LABEL: usize = 63;
    const DIGITS: &[u8; 36] = b"abcdefghijklmnopqrstuvwxyz0123456789";
    let characters: Vec<char> = label.chars().collect();
    let mut others: Vec<char> = label.chars().filter(|c| !c.is_ascii()).collect();
    if characters.len() > LONGEST_LABEL || !others.iter().all(|c| c.is_alphanumeric()) {
        return None;
    }
    others.sort_unstable();
    others.dedup();
    let mut out: String = label.chars().filter(char::is_ascii).collect();
    let ascii_count = out.len();
    if ascii_count > 0 {
        out.push('-');
    }
    let (mut written, mut value, mut delta, mut bias) = (ascii_count, 128, 0, 72);
    for next in others {
        delta += (next as usize - value) * (written + 1);
        for &character in &characters {
            delta += usize::from(character < next);
            if character != next {
                continue;
            }
            let mut rest = delta;
            for weight in (36usize..).step_by(36) {
                let threshold = weight.saturating_sub(bias).clamp(1, 26);
                if rest < threshold {
                    break;
                }
                out.push(DIGITS[threshold + (rest - threshold) % (36 - threshold)].into());
                rest = (rest - threshold) / (36 - threshold);
            }
            out.push(DIGITS[rest].into());
            let damping = if written == ascii_count { 700 } else { 2 };
            written += 1;
            bias = adapted_bias(delta / damping, written);
            delta = 0;
        }
        delta += 1;
        value = next as usize + 1;
    }
    Some(format!("xn--{out}"))
}

fn adapted_bias(damped_delta: usize, written: usize) -> usize {
    let (mut delta, mut bias) = (damped_delta + damped_delta / written, 0);
    while delta > 455 {
        delta /= 35;
        bias += 36;
    }
    bias + 36 * delta / (delta + 38)
}
