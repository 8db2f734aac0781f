//! URLs: a host, and then a path that starts with the indicator's.
//!
//! The URLs are sorted by host and path, so that those which are prefixes of the text can be found
//! by bisection. A filter of their hosts spares nearly every URL of a text that work.

use std::ops::Range;

use super::escape::escape_end;
use super::nested::Parents;
use crate::matcher::token::{Fingerprinter, PrefixFilter};
use crate::pattern::feed::is_port;
use crate::pattern::{PatternId, Patterns};

/// A URL among the patterns. Its canonical text ends with its host and then its path.
#[derive(Clone, Copy)]
pub(super) struct Url {
    pub host_fingerprint: u64,
    pub pattern: PatternId,
    pub host_len: u16,
    pub path_len: u16,
}

impl Url {
    fn host_and_path<'p>(&self, patterns: &'p Patterns) -> (&'p [u8], &'p [u8]) {
        let text = patterns.get(self.pattern);
        let (before, path) = text.split_at(text.len() - usize::from(self.path_len));
        (&before[before.len() - usize::from(self.host_len)..], path)
    }
}

pub(super) struct Urls {
    urls: Vec<Url>,
    parents: Parents,
    hosts: PrefixFilter,
    fingerprinter: Fingerprinter,
    ignore_case: bool,
}

/// Where a URL's host is in the text, and how an indicator would spell it.
pub(super) struct TextHost<'a> {
    pub place: Range<usize>,
    pub canonical: &'a [u8],
}

impl Urls {
    pub(super) fn new(
        mut urls: Vec<Url>,
        patterns: &Patterns,
        fingerprinter: Fingerprinter,
        ignore_case: bool,
    ) -> Self {
        let hosts = PrefixFilter::new(urls.len());
        for url in &urls {
            hosts.probe(url.host_fingerprint).insert();
        }
        let host = |url: &Url| url.host_and_path(patterns).0;
        let path = |url: &Url| path_bytes(url.host_and_path(patterns).1, ignore_case);
        urls.sort_unstable_by(|a, b| {
            (a.host_fingerprint.cmp(&b.host_fingerprint))
                .then_with(|| host(a).cmp(host(b)))
                .then_with(|| path(a).cmp(path(b)))
        });
        let holds = |outer: &Url, inner: &Url| {
            outer.host_fingerprint == inner.host_fingerprint
                && host(outer) == host(inner)
                && path(inner).starts_with(path(outer))
        };
        Self {
            parents: Parents::new(&urls, holds),
            urls,
            hosts,
            fingerprinter,
            ignore_case,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.urls.len()
    }

    /// Reports each URL that the text has at this host, with its place from the scheme on.
    pub(super) fn find(
        &self,
        patterns: &Patterns,
        text: &[u8],
        host: &TextHost,
        mut report: impl FnMut(PatternId, Range<usize>),
    ) {
        let fingerprint = self
            .fingerprinter
            .of_segment(host.canonical, 0, host.canonical.len());
        if !self.hosts.probe(fingerprint).passes() {
            return;
        }
        let text_path = || path_bytes(&text[after_port(text, host.place.end)..], self.ignore_case);
        let not_after = self.urls.partition_point(|url| {
            let order = url.host_fingerprint.cmp(&fingerprint).then_with(|| {
                let (url_host, path) = url.host_and_path(patterns);
                let by_path = || path_bytes(path, self.ignore_case).cmp(text_path());
                url_host.cmp(host.canonical).then_with(by_path)
            });
            order.is_le()
        });
        for url in self
            .parents
            .ancestry(not_after)
            .map(|index| &self.urls[index])
        {
            let (url_host, path) = url.host_and_path(patterns);
            let mut rest = text_path();
            if url_host == host.canonical && rest.starts_with(path_bytes(path, self.ignore_case)) {
                let start = scheme_start(text, host.place.start);
                report(url.pattern, start..text.len() - rest.rest.len());
            }
        }
    }
}

/// The bytes of a path as they are compared: JSON's `\/` is a slash.
struct PathBytes<'a> {
    rest: &'a [u8],
    ignore_case: bool,
}

/// The slash between a host and a query or a fragment may be left out, so it is not compared.
fn path_bytes(path: &[u8], ignore_case: bool) -> PathBytes<'_> {
    let rest = match path {
        [b'/', b'?' | b'#', ..] => &path[1..],
        [b'\\', b'/', b'?' | b'#', ..] => &path[2..],
        _ => path,
    };
    PathBytes { rest, ignore_case }
}

impl PathBytes<'_> {
    /// If so, the prefix has been taken.
    fn starts_with(&mut self, mut prefix: PathBytes) -> bool {
        prefix.all(|byte| self.next() == Some(byte))
    }
}

impl Iterator for PathBytes<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        let ([b'\\', byte @ b'/', rest @ ..] | [byte, rest @ ..]) = self.rest else {
            return None;
        };
        self.rest = rest;
        Some(if self.ignore_case {
            byte.to_ascii_lowercase()
        } else {
            *byte
        })
    }
}

/// Whether a path or a port can follow a host that ends at `end`.
#[inline(always)]
pub(super) fn may_have_path(text: &[u8], end: usize) -> bool {
    matches!(
        text.get(end),
        Some(b'/' | b'\\' | b'?' | b'#' | b':' | b'.')
    )
}

/// Where the path starts: after a host's final dot and its port, if it has those.
fn after_port(text: &[u8], host_end: usize) -> usize {
    let host_end = host_end + usize::from(text.get(host_end) == Some(&b'.'));
    let Some(rest) = text[host_end..].strip_prefix(b":") else {
        return host_end;
    };
    let digits = rest
        .iter()
        .take(6)
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    if is_port(&rest[..digits]) {
        host_end + 1 + digits
    } else {
        host_end
    }
}

/// Where the scheme before a host starts, or the host itself if there is none.
fn scheme_start(text: &[u8], host_start: usize) -> usize {
    const LONGEST_SCHEME: usize = 16;
    let before = &text[..host_start];
    let Some(before) = before
        .strip_suffix(b"://")
        .or(before.strip_suffix(br":\/\/"))
    else {
        return host_start;
    };
    let letters = before.iter().rev().take(LONGEST_SCHEME);
    let start = before.len()
        - letters
            .take_while(|byte| byte.is_ascii_alphanumeric())
            .count();
    escape_end(text, start).unwrap_or(start)
}
