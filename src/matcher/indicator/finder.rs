//! From the anchors in one block of text to the indicators that are there.
//!
//! An address is parsed and bisected among the blocks. Domains, e-mail addresses and hashes are
//! *names*: each stretch that could be one is fingerprinted in lower case, and when the block is
//! done they are all tested against the filter, so that the cache misses overlap. For the host
//! `a.b.example` the stretches are `b.example` and `a.b.example`.

use std::net::IpAddr;
use std::ops::Range;

use super::Indicators;
use super::address::{v4_at, v6_in, v6_run};
use super::anchors::{Bitmap, Window};
use super::escape::{ends_with_escape, escape_end};
use super::urls::{TextHost, may_have_path};
use crate::matcher::{Counters, Match};
use crate::pattern::PatternId;
use crate::pattern::feed::{
    HASH_LENGTHS, Host, LONGEST_DOMAIN, LONGEST_LOCAL_PART, is_label_byte, is_local_part_byte,
};
use crate::simd::tokens::{run_end, run_start};

/// How far before its anchor a host is followed. The margin is for an escape and for final hyphens.
const HOST_REACH: usize = LONGEST_DOMAIN + 32;

/// A stretch of the window that may be a name.
struct Name {
    fingerprint: u64,
    place: Range<usize>,
    /// A domain matches the whole host that it ends.
    match_start: usize,
}

/// What a finder keeps between blocks.
#[derive(Default)]
pub(super) struct Scratch {
    anchors: Vec<u16>,
    lowercase: Vec<u8>,
    names: Vec<Name>,
    /// The end of the last run that was read for an IPv6 address, which may have many anchors.
    pub v6_read_to: usize,
    pub counters: Counters,
}

/// Appends the matches whose anchors are in `block`, in no order.
pub(super) fn find(
    engine: &Indicators,
    text: &[u8],
    block: Range<usize>,
    scratch: &mut Scratch,
    out: &mut Vec<Match>,
) {
    let Scratch {
        anchors: listed,
        lowercase,
        names,
        v6_read_to,
        counters,
    } = scratch;
    counters.fingerprint_bytes += (block.end.min(text.len()) - block.start) as u64;
    let window = Window::new(&engine.classes, text, block);
    let kinds = engine.kinds;
    let has_names = kinds.has_hosts || kinds.has_hashes;
    let mut finder = Finder {
        engine,
        text,
        origin: window.origin,
        lowercase: if has_names {
            window.lowercase(lowercase)
        } else {
            &[]
        },
        names,
        counters,
        out,
    };
    if kinds.has_addresses {
        let [mut v4, mut v6] = window.address_anchors();
        for &dot in window.list(&mut v4, listed) {
            finder.at_v4(window.origin + usize::from(dot));
        }
        for &colon in window.list(&mut v6, listed) {
            let colon = window.origin + usize::from(colon);
            if colon >= *v6_read_to {
                *v6_read_to = finder.at_v6(colon);
            }
        }
    }
    if kinds.has_hosts {
        let (mut ends, labels) = window.host_anchors();
        for &end in window.list(&mut ends, listed) {
            finder.at_host(usize::from(end), &labels);
        }
    }
    if kinds.has_hashes {
        let (mut starts, digits) = window.hash_anchors();
        for &start in window.list(&mut starts, listed) {
            finder.at_hash(usize::from(start), &digits);
        }
    }
    finder.look_up_names();
}

struct Finder<'a> {
    engine: &'a Indicators,
    text: &'a [u8],
    /// Where the window starts in the text. Names are placed in the window, and the rest in the
    /// text.
    origin: usize,
    lowercase: &'a [u8],
    names: &'a mut Vec<Name>,
    counters: &'a mut Counters,
    out: &'a mut Vec<Match>,
}

impl Finder<'_> {
    fn report(&mut self, pattern: PatternId, Range { start, end }: Range<usize>) {
        if self.engine.options.bounds(self.text, start, end) {
            self.counters.hits += 1;
            self.out.push(Match {
                start,
                end,
                pattern,
            });
        }
    }

    #[inline(always)]
    fn at_v4(&mut self, dot: usize) {
        let (engine, text) = (self.engine, self.text);
        let Some((address, place)) = v4_at(text, dot) else {
            return;
        };
        self.counters.candidates += 1;
        for pattern in engine.v4.holding(address.to_bits()) {
            self.report(pattern, place.clone());
        }
        self.at_url(place.clone(), &text[place]);
    }

    /// Returns how far the text was read.
    fn at_v6(&mut self, colon: usize) -> usize {
        let (engine, text) = (self.engine, self.text);
        let run = v6_run(text, colon);
        let Some((address, place)) = v6_in(text, run.clone()) else {
            return run.end;
        };
        self.counters.candidates += 1;
        // An IPv4 address that is wrapped in its dotted form has an anchor of its own.
        let wrapped = address
            .to_ipv4_mapped()
            .filter(|_| !text[place.clone()].contains(&b'.'));
        let as_v4 = wrapped
            .into_iter()
            .flat_map(|it| engine.v4.holding(it.to_bits()));
        for pattern in engine.v6.holding(address.to_bits()).chain(as_v4) {
            self.report(pattern, place.clone());
        }
        if text[..place.start].ends_with(b"[") && text[place.end..].starts_with(b"]") {
            let mut canonical = Vec::new();
            Host::Address(IpAddr::V6(address)).write(&mut canonical);
            self.at_url(place.start - 1..place.end + 1, &canonical);
        }
        run.end
    }

    #[inline(always)]
    fn at_url(&mut self, place: Range<usize>, canonical: &[u8]) {
        let (engine, text) = (self.engine, self.text);
        if engine.urls.len() > 0 && may_have_path(text, place.end) {
            let host = TextHost { place, canonical };
            engine
                .urls
                .find(&engine.patterns, text, &host, |pattern, place| {
                    self.report(pattern, place)
                });
        }
    }

    #[inline(always)]
    fn at_host(&mut self, anchor: usize, labels: &Bitmap) {
        let bytes = self.lowercase;
        let furthest = anchor.saturating_sub(HOST_REACH);
        let mut start = run_start(labels, anchor);
        if start <= furthest {
            return;
        }
        let mut end = anchor;
        while matches!(bytes[end - 1], b'-' | b'_') {
            end -= 1;
        }

        let first_name = self.names.len();
        let mut first_label_end = start;
        while matches!(bytes[..start], [.., before, b'.'] if is_label_byte(before)) {
            let earlier = run_start(labels, start - 1);
            if earlier < furthest {
                break;
            }
            (first_label_end, start) = (start - 1, earlier);
            self.add_name(start..end, start);
        }

        if start == first_label_end {
            return;
        }

        // The first label may have swallowed the end of an escape, or a dash before the name.
        let written_start = start;
        start = escape_end(self.text, self.origin + start).map_or(start, |at| at - self.origin);
        while bytes[start] == b'-' {
            start += 1;
        }
        if start == first_label_end {
            start += 1;
        } else if start != written_start {
            self.add_name(start..end, start);
        }
        for name in &mut self.names[first_name..] {
            name.match_start = name.match_start.min(start);
        }

        self.at_url(self.origin + start..self.origin + end, &bytes[start..end]);
        if start != written_start {
            let place = self.origin + written_start..self.origin + end;
            self.at_url(place, &bytes[written_start..end]);
        }
        if self.engine.kinds.has_emails && bytes[..written_start].ends_with(b"@") {
            self.at_email(written_start - 1, end);
        }
    }

    /// The address starts where its bytes do, or after an escape, a quote or an ellipsis in them.
    fn at_email(&mut self, at_sign: usize, end: usize) {
        let local_part = self.lowercase[..at_sign]
            .iter()
            .rev()
            .take(LONGEST_LOCAL_PART);
        let local_part = local_part
            .take_while(|&&byte| is_local_part_byte(byte))
            .count();
        for start in at_sign - local_part..at_sign {
            let before = &self.text[..self.origin + start];
            let is_start = match *before {
                [.., b'\''] | [.., b'.', b'.'] | [] => true,
                [.., last] => !is_local_part_byte(last) || ends_with_escape(before),
            };
            if is_start {
                self.add_name(start..end, start);
            }
        }
    }

    #[inline(always)]
    fn at_hash(&mut self, start: usize, digits: &Bitmap) {
        let end = run_end(digits, start);
        let after_escape = escape_end(self.text, self.origin + start).map(|at| at - self.origin);
        for start in [Some(start), after_escape.filter(|&at| at > start)]
            .into_iter()
            .flatten()
        {
            if HASH_LENGTHS.contains(&(end - start)) {
                self.add_name(start..end, start);
            }
        }
    }

    #[inline(always)]
    fn add_name(&mut self, place: Range<usize>, match_start: usize) {
        let engine = self.engine;
        if place.len() <= engine.kinds.longest_name {
            let fingerprint =
                engine
                    .fingerprinter
                    .of_segment(self.lowercase, place.start, place.len());
            engine.filter.prefetch(fingerprint);
            self.names.push(Name {
                fingerprint,
                place,
                match_start,
            });
        }
    }

    fn look_up_names(&mut self) {
        let Indicators {
            filter,
            table,
            patterns,
            ..
        } = self.engine;
        let mut names = std::mem::take(self.names);
        self.counters.fingerprints += names.len() as u64;
        names.retain(|name| filter.probe(name.fingerprint).passes());
        self.counters.filter_hits += names.len() as u64;
        for name in &names {
            table.prefetch(name.fingerprint);
        }
        for name in names.drain(..) {
            let found = table.find(name.fingerprint, |id| {
                let is_equal = *patterns.get(id) == self.lowercase[name.place.clone()];
                self.counters.candidates += 1;
                self.counters.false_positives += u64::from(!is_equal);
                is_equal
            });
            if let Some(pattern) = found {
                self.report(
                    pattern,
                    self.origin + name.match_start..self.origin + name.place.end,
                );
            }
        }
        *self.names = names;
    }
}
