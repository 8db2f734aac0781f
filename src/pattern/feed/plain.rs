//! Domains that are already canonical, recognised by vector kernel.
//!
//! Most rows of a big feed are a bare domain in lower case. With bitmaps of the bytes that such a
//! row has, its end and its last label are each found in a step, and no byte is looked at singly.

use super::indicator::{LONGEST_DOMAIN, is_label_byte, is_top_level_domain};
use crate::simd::Isa;
use crate::simd::tokens::{ByteSet, classify, run_end, run_start};

pub(crate) struct PlainDomains<'a> {
    text: &'a [u8],
    labels: Vec<u64>,
    /// The labels, and each dot that follows one.
    names: Vec<u64>,
}

impl<'a> PlainDomains<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        let label_bytes = ByteSet::new(|byte| is_label_byte(byte) && !byte.is_ascii_uppercase());
        let dot = ByteSet::new(|byte| byte == b'.');
        let mut labels = vec![0; text.len() / u64::BITS as usize + 1];
        let mut names = labels.clone();
        classify(
            Isa::widest(),
            text,
            [&label_bytes, &dot],
            [&mut labels, &mut names],
        );
        let mut previous = 0;
        for (dots, &labels) in names.iter_mut().zip(&labels) {
            *dots = labels | *dots & (labels << 1 | previous >> (u64::BITS - 1));
            previous = labels;
        }
        Self {
            text,
            labels,
            names,
        }
    }

    /// Where the domain ends, if the row at `start` begins with one.
    #[inline]
    pub(crate) fn end(&self, start: usize) -> Option<usize> {
        let end = run_end(&self.names, start);
        let last_label = run_start(&self.labels, end);
        let is_domain = last_label > start
            && end - start <= LONGEST_DOMAIN
            && is_top_level_domain(&self.text[last_label..end]);
        is_domain.then_some(end)
    }
}
