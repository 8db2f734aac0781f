//! Rewriting a regular expression to match DNA: `U` becomes `T`, and an IUPAC code a bracket
//! expression, so that `AUN{3}` becomes `AT[NACGT]{3}`.
//!
//! Letters that are syntax stay as they are: those of escapes, of class names, and of Perl's flags
//! and group names. So do codes inside brackets, which lets `[N]` find an unknown base. The
//! expression is already known to be valid.

use crate::matcher::Syntax;
use crate::text::nucleotides::{as_dna, base_count, readings};

pub(super) fn for_dna(expression: &[u8], syntax: Syntax) -> Vec<u8> {
    let mut rewriter = Rewriter {
        rest: expression,
        out: Vec::with_capacity(expression.len()),
        is_perl: syntax == Syntax::Perl,
    };
    while !rewriter.rest.is_empty() {
        rewriter.item();
    }
    rewriter.out
}

struct Rewriter<'a> {
    rest: &'a [u8],
    out: Vec<u8>,
    is_perl: bool,
}

impl Rewriter<'_> {
    fn item(&mut self) {
        match self.rest {
            [b'\\', b'Q', ..] if self.is_perl => self.quotation(),
            [b'\\', ..] => self.escape(),
            [b'[', ..] => self.bracket(),
            [b'(', b'?' | b'*', ..] if self.is_perl => self.group_opening(),
            _ => self.letter(),
        }
    }

    fn copy(&mut self, len: usize) {
        let copied;
        (copied, self.rest) = self.rest.split_at(len.min(self.rest.len()));
        self.out.extend_from_slice(copied);
    }

    /// Copies `len` bytes, and then all up to and with the first of `ends`.
    fn copy_through(&mut self, len: usize, ends: &[u8]) {
        self.copy(len);
        let end = self.rest.iter().position(|byte| ends.contains(byte));
        self.copy(end.map_or(usize::MAX, |at| at + 1));
    }

    fn letter(&mut self) {
        let letter = self.rest[0];
        self.rest = &self.rest[1..];
        if base_count(letter) <= 1 {
            return self.out.push(as_dna(letter));
        }
        // Perl expressions can turn off the ignoring of case.
        let in_same_case = |reading: u8| match letter.is_ascii_uppercase() {
            true => reading.to_ascii_uppercase(),
            false => reading,
        };
        self.out.push(b'[');
        self.out.extend(readings(letter).map(in_same_case));
        self.out.push(b']');
    }

    fn escape(&mut self) {
        match &self.rest[1..] {
            _ if !self.is_perl => self.copy(2),
            [b'g' | b'k' | b'N' | b'o' | b'p' | b'P' | b'x', b'{', ..] => {
                self.copy_through(3, b"}")
            }
            [b'g' | b'k', b'<' | b'\'', ..] => self.copy_through(3, b">'"),
            [b'c' | b'p' | b'P', ..] => self.copy(3),
            [b'x', digits @ ..] => {
                let digits = digits.iter().take(2);
                self.copy(2 + digits.take_while(|it| it.is_ascii_hexdigit()).count());
            }
            _ => self.copy(2),
        }
    }

    /// `\Q...\E`, inside which no bracket could be written, becomes single escapes.
    fn quotation(&mut self) {
        self.rest = &self.rest[2..];
        while let Some(byte) = self.rest.first() {
            if let Some(after) = self.rest.strip_prefix(br"\E") {
                self.rest = after;
                return;
            }
            if byte.is_ascii() && !byte.is_ascii_alphanumeric() {
                self.out.push(b'\\');
            }
            self.letter();
        }
    }

    fn group_opening(&mut self) {
        match &self.rest[1..] {
            [b'?', b'P', b'=' | b'>', ..] | [b'?', b'#', ..] | [b'*', b'A'..=b'Z' | b':', ..] => {
                self.copy_through(2, b")");
            }
            // The condition is an assertion, which is an expression in its turn.
            [b'?', b'(', b'?' | b'*', ..] => self.copy(2),
            [b'?', b'(', ..] => self.copy_through(3, b")"),
            [b'?', b'\'', ..] => self.copy_through(3, b"'"),
            _ => self.copy_through(2, b":)>=!|*"),
        }
    }

    fn bracket(&mut self) {
        self.copy(1 + usize::from(self.rest[1..].starts_with(b"^")));
        self.copy(usize::from(self.rest.starts_with(b"]")));
        loop {
            match self.rest {
                [] | [b']', ..] => return self.copy(1),
                [b'[', b':' | b'=' | b'.', ..] => self.copy_through(3, b"]"),
                [b'\\', ..] if self.is_perl => self.escape(),
                [_, b'-', last, ..] if !b"][\\".contains(last) => self.copy(3),
                [b'U' | b'u', ..] => self.letter(),
                _ => self.copy(1),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(syntax: Syntax, expression: &str, expected: &str) {
        let rewritten = for_dna(expression.as_bytes(), syntax);
        assert_eq!(String::from_utf8_lossy(&rewritten), expected);
    }

    #[test]
    fn letters_are_rewritten_and_syntax_is_not() {
        check(Syntax::Extended, "^AUN{3}r$", "^AT[NACGT]{3}[rag]$");
        check(Syntax::Basic, r"\(u\)\1\w\B\\Y", r"\(t\)\1\w\B\\[YCT]");
        check(
            Syntax::Basic,
            "[^]NU][[:upper:]A-U]u",
            "[^]NT][[:upper:]A-U]t",
        );
        check(Syntax::Extended, r"[\]U", r"[\]T");
        check(Syntax::Perl, r"[\]U]\x4D\p{Lu}\KU", r"[\]T]\x4D\p{Lu}\KT");
        check(
            Syntax::Perl,
            r"(?<run>U)\k<run>(?P=run)",
            r"(?<run>T)\k<run>(?P=run)",
        );
        check(
            Syntax::Perl,
            r"(?sU:U)(?<!U)(*SKIP)(?R)",
            r"(?sU:T)(?<!T)(*SKIP)(?R)",
        );
        check(Syntax::Perl, r"\QR.\EU", r"[RAG]\.T");
    }
}
