//! What an indicator is: its kinds, the ways people write each, and the one way it is kept.
//!
//! `HTTPS://Evil.Example:8443/a` is kept as `evil.example/a`. This canonical text is the pattern
//! that reports show, and parsing it gives the same indicator again. So the matcher needs nothing
//! but the list of patterns, and two spellings of one indicator are duplicates.

use std::net::IpAddr;

use super::address::{self, AddressRange};

/// The limit of the domain name system.
pub(crate) const LONGEST_DOMAIN: usize = 253;

/// The limit of SMTP on what stands before the `@`.
pub(crate) const LONGEST_LOCAL_PART: usize = 64;

/// A longer path is cut to this, which bounds the time that comparing one takes.
const LONGEST_PATH: usize = 4096;

/// MD5, SHA-1, SHA-256 and SHA-512, in hex digits.
pub(crate) const HASH_LENGTHS: [usize; 4] = [32, 40, 64, 128];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Address,
    Range,
    Domain,
    Url,
    Email,
    Hash,
}

impl Kind {
    pub(crate) const ALL: [Self; 6] = [
        Self::Address,
        Self::Range,
        Self::Domain,
        Self::Url,
        Self::Email,
        Self::Hash,
    ];

    /// What to call so many of them.
    pub(crate) fn noun(self, count: u64) -> &'static str {
        let (one, many) = match self {
            Self::Address => ("address", "addresses"),
            Self::Range => ("range", "ranges"),
            Self::Domain => ("domain", "domains"),
            Self::Url => ("URL", "URLs"),
            Self::Email => ("e-mail address", "e-mail addresses"),
            Self::Hash => ("hash", "hashes"),
        };
        if count == 1 { one } else { many }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Host<'a> {
    Address(IpAddr),
    Domain(&'a [u8]),
}

/// The parts that are text are still in the case in which they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indicator<'a> {
    Addresses(AddressRange),
    Domain(&'a [u8]),
    /// The path starts with `/`, `?` or `#`, and in a canonical text with `/`.
    Url {
        host: Host<'a>,
        path: &'a [u8],
    },
    Email(&'a [u8]),
    Hash(&'a [u8]),
}

impl<'a> Indicator<'a> {
    /// The indicator that all of `word` spells.
    #[inline]
    pub(crate) fn parse(word: &'a [u8]) -> Option<Self> {
        Self::parse_bare(word).or_else(|| Self::parse_compound(word))
    }

    /// The same for the forms that fill big feeds: a domain, a hash, or an IPv4 address with or
    /// without a port or a prefix length.
    #[inline]
    pub(super) fn parse_bare(word: &'a [u8]) -> Option<Self> {
        if let Some(range) = AddressRange::parse_common(word) {
            return Some(Self::Addresses(range));
        }
        let shape = Shape::of(word);
        if shape.is_domain(word) {
            return Some(Self::Domain(word));
        }
        let is_hash = shape.has_only(DIGIT | HEX_LETTER) && HASH_LENGTHS.contains(&word.len());
        is_hash.then_some(Self::Hash(word))
    }

    fn parse_compound(word: &'a [u8]) -> Option<Self> {
        if word
            .iter()
            .any(|&byte| byte == b' ' || byte.is_ascii_control())
        {
            return None;
        }
        if let Some(range) = AddressRange::parse(word) {
            return Some(Self::Addresses(range));
        }
        let after_scheme = strip_scheme(word);
        let whole = after_scheme.unwrap_or(word);
        let (rest, fragment) = address::split_once(whole, b'#').unwrap_or((whole, b""));
        let path_start = rest.iter().position(|byte| b"/?".contains(byte));
        let (mut authority, mut path) = rest.split_at(path_start.unwrap_or(rest.len()));
        // Where only its fragment tells a URL from the whole host, the fragment is kept.
        if !fragment.is_empty() && (path == b"/" || path.is_empty() && after_scheme.is_some()) {
            path = &whole[authority.len()..];
        }
        if let Some(at) = authority.iter().rposition(|&byte| byte == b'@') {
            if after_scheme.is_none() {
                return Self::parse_email(word);
            }
            authority = &authority[at + 1..];
        }
        let host = Host::parse(authority)?;
        match (host, path) {
            (Host::Address(address), b"" | b"/") => Some(Self::Addresses(address.into())),
            (Host::Domain(name), b"" | b"/") => Some(Self::Domain(name)),
            // This was meant for a range, and is not a valid one.
            _ if after_scheme.is_none() && looks_like_range(host, path) => None,
            _ => {
                let room = LONGEST_PATH - usize::from(path[0] != b'/');
                let path = &path[..path.len().min(room)];
                Some(Self::Url { host, path })
            }
        }
    }

    fn parse_email(word: &'a [u8]) -> Option<Self> {
        let word = word.strip_prefix(b"mailto:").unwrap_or(word);
        let (local, domain) = address::split_once(word, b'@')?;
        let is_valid = (1..=LONGEST_LOCAL_PART).contains(&local.len())
            && local.iter().all(|&byte| is_local_part_byte(byte))
            && local[0] != b'\''
            && Shape::of(domain).is_domain(domain);
        is_valid.then_some(Self::Email(word))
    }

    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Addresses(range) if range.is_one_address() => Kind::Address,
            Self::Addresses(_) => Kind::Range,
            Self::Domain(_) => Kind::Domain,
            Self::Url { .. } => Kind::Url,
            Self::Email(_) => Kind::Email,
            Self::Hash(_) => Kind::Hash,
        }
    }

    /// Appends the canonical text.
    #[inline]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Addresses(range) => range.write(out),
            Self::Domain(text) | Self::Email(text) | Self::Hash(text) => write_lowercase(text, out),
            Self::Url { host, path } => {
                if path[0] == b'/' && looks_like_range(host, path) {
                    out.extend_from_slice(b"http://");
                }
                host.write(out);
                out.push(b'/');
                out.extend_from_slice(path.strip_prefix(b"/").unwrap_or(path));
            }
        }
    }
}

impl<'a> Host<'a> {
    /// Drops a port, the `*.` or `.` that some lists put before a domain, and a final dot.
    fn parse(authority: &'a [u8]) -> Option<Self> {
        let host = match authority.iter().rposition(|&byte| byte == b':') {
            Some(colon) if address::is_port(&authority[colon + 1..]) => &authority[..colon],
            _ => authority,
        };
        if let [b'[', inside @ .., b']'] = host {
            return address::parse(inside).map(Self::Address);
        }
        let host = host.strip_suffix(b".").unwrap_or(host);
        if let Some(address) = address::parse_v4(host) {
            return Some(Self::Address(address));
        }
        let ([b'*', b'.', name @ ..] | [b'.', name @ ..] | name) = host;
        Shape::of(name)
            .is_domain(name)
            .then_some(Self::Domain(name))
    }

    /// Appends the host as a canonical URL has it.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Domain(name) => write_lowercase(name, out),
            Self::Address(address @ IpAddr::V4(_)) => address::write(address, out),
            Self::Address(address) => {
                out.push(b'[');
                address::write(address, out);
                out.push(b']');
            }
        }
    }
}

#[inline]
fn write_lowercase(text: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(text);
    if text
        .iter()
        .fold(false, |any, byte| any | byte.is_ascii_uppercase())
    {
        out[start..].make_ascii_lowercase();
    }
}

fn strip_scheme(word: &[u8]) -> Option<&[u8]> {
    let (scheme, rest) = address::split_once(word, b':')?;
    let is_scheme = scheme
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || b"+-".contains(byte));
    rest.strip_prefix(b"//").filter(|_| is_scheme)
}

fn looks_like_range(host: Host, path: &[u8]) -> bool {
    matches!(host, Host::Address(_)) && Shape::of(&path[1..]).has_only(DIGIT | DOT)
}

pub(crate) fn is_label_byte(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & (DOT | OTHER) == 0
}

pub(crate) fn is_local_part_byte(byte: u8) -> bool {
    is_label_byte(byte) || b".%+'".contains(&byte)
}

const DIGIT: u8 = 1;
const HEX_LETTER: u8 = 2;
/// The other letters, `-` and `_`.
const LABEL: u8 = 4;
const DOT: u8 = 8;
const OTHER: u8 = 16;

static CLASSES: [u8; 256] = {
    let mut classes = [OTHER; 256];
    let mut byte = 0u8;
    while byte < 128 {
        classes[byte as usize] = match byte.to_ascii_lowercase() {
            b'0'..=b'9' => DIGIT,
            b'a'..=b'f' => HEX_LETTER,
            b'g'..=b'z' | b'-' | b'_' => LABEL,
            b'.' => DOT,
            _ => OTHER,
        };
        byte += 1;
    }
    classes
};

/// What one pass over a word shows, which is enough to tell the common kinds apart.
#[derive(Clone, Copy)]
struct Shape {
    classes: u8,
    has_empty_label: bool,
    /// Where the text after the last dot starts.
    last_label: usize,
}

impl Shape {
    #[inline]
    fn of(word: &[u8]) -> Self {
        let (mut classes, mut doubled, mut previous, mut last_label) = (0, 0, DOT, 0);
        for (at, &byte) in word.iter().enumerate() {
            let class = CLASSES[usize::from(byte)];
            classes |= class;
            doubled |= class & previous;
            previous = class;
            last_label = std::hint::select_unpredictable(byte == b'.', at + 1, last_label);
        }
        Self {
            classes,
            has_empty_label: doubled & DOT != 0,
            last_label,
        }
    }

    fn has_only(self, classes: u8) -> bool {
        self.classes & !classes == 0
    }

    #[inline]
    fn is_domain(self, word: &[u8]) -> bool {
        self.has_only(!OTHER)
            && !self.has_empty_label
            && self.last_label > 0
            && word.len() <= LONGEST_DOMAIN
            && is_top_level_domain(&word[self.last_label..])
    }
}

/// Whether a label could be one. There is no list of them here, since they keep being added.
#[inline]
pub(super) fn is_top_level_domain(label: &[u8]) -> bool {
    let [first, .., last] = label else {
        return false;
    };
    first.is_ascii_alphabetic() && last.is_ascii_alphanumeric() && !is_file_extension(label)
}

/// Feeds name files too. These endings are common there, and none is a top-level domain.
#[inline]
fn is_file_extension(ending: &[u8]) -> bool {
    const fn packed(ending: &[u8]) -> u32 {
        let (mut packed, mut at) = (0, 0);
        while at < ending.len() {
            packed = packed << 8 | (ending[at] | 0x20) as u32;
            at += 1;
        }
        packed
    }
    const NAMES: [&[u8]; 40] = [
        b"apk", b"asp", b"aspx", b"bat", b"bin", b"cmd", b"csv", b"dat", b"dll", b"doc", b"docm",
        b"docx", b"elf", b"exe", b"gif", b"gz", b"hta", b"htm", b"html", b"ini", b"iso", b"jar",
        b"jpg", b"js", b"json", b"lnk", b"log", b"msi", b"pdf", b"php", b"png", b"ps1", b"rar",
        b"rtf", b"sys", b"tmp", b"txt", b"vbs", b"xls", b"xlsx",
    ];
    const PACKED: [u32; NAMES.len()] = {
        let (mut all, mut index) = ([0; NAMES.len()], 0);
        while index < NAMES.len() {
            all[index] = packed(NAMES[index]);
            index += 1;
        }
        all
    };
    ending.len() <= 4 && PACKED.contains(&packed(ending))
}
