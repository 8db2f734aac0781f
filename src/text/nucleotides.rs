//! The letters of biological sequences: bases, the IUPAC codes for sets of them, and amino acids.

/// The letters that only proteins have. `X` is not among them, because it also masks bases.
pub(crate) const AMINO_ACIDS: &[u8] = b"EFIJLOPQZ*";

/// The IUPAC codes that stand for more than one base.
pub(crate) const AMBIGUITY_CODES: &[u8] = b"RYSWKMBDHVN";

/// The [`AMINO_ACIDS`], and the codes other than `N`. A sequence without these is never protein.
pub(crate) const RARE_LETTERS: &[u8] = b"EFIJLOPQZ*RYSWKMBDHV";

/// The bases, in the order of the bits of [`bases_of`].
const BASES: &[u8; 4] = b"acgt";

/// The code for each set of bases. Reversing a set's four bits gives its complement.
const CODES: &[u8; 16] = b"-acmgrsvtwyhkdbn";

const BASES_OF: [u8; 256] = {
    let mut table = [0; 256];
    let mut set = 1;
    while set < CODES.len() {
        table[CODES[set] as usize] = set as u8;
        table[CODES[set].to_ascii_uppercase() as usize] = set as u8;
        set += 1;
    }
    table[b'u' as usize] = table[b't' as usize];
    table[b'U' as usize] = table[b't' as usize];
    table
};

const COMPLEMENTS: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match BASES_OF[byte] {
            0 => (byte as u8).to_ascii_lowercase(),
            set => CODES[(set.reverse_bits() >> 4) as usize],
        };
        byte += 1;
    }
    table
};

/// A bit for each base that `letter` stands for. Zero if it is no nucleotide.
#[inline]
fn bases_of(letter: u8) -> u8 {
    BASES_OF[usize::from(letter)]
}

/// How many bases `letter` stands for: none if it is no nucleotide, and four for `N`.
#[inline]
pub(crate) fn base_count(letter: u8) -> u32 {
    bases_of(letter).count_ones()
}

/// The letter opposite `letter` on the other strand, in lower case. One that is no nucleotide is
/// its own complement.
#[inline]
pub(crate) fn complement(letter: u8) -> u8 {
    COMPLEMENTS[usize::from(letter)]
}

/// `T` for `U`, in the same case, and any other letter as it is.
#[inline]
pub(crate) fn as_dna(letter: u8) -> u8 {
    letter - u8::from(letter.eq_ignore_ascii_case(&b'u'))
}

/// What a pattern's `code` matches in DNA, in lower case: itself, and each of its bases.
pub(crate) fn readings(code: u8) -> impl Iterator<Item = u8> {
    let own = as_dna(code).to_ascii_lowercase();
    let bases = BASES.iter().copied();
    std::iter::once(own).chain(bases.filter(move |&base| base != own && admits(own, base)))
}

/// Whether `letter`, in either case, is one of the [`readings`] of `code`, which is in lower case.
#[inline]
pub(crate) fn admits(code: u8, letter: u8) -> bool {
    let base = bases_of(letter);
    (base.is_power_of_two() && base & bases_of(code) != 0) || letter.to_ascii_lowercase() == code
}

/// Whether `sequence` has one of the [`AMINO_ACIDS`], in either case.
pub(crate) fn has_amino_acid(sequence: &[u8]) -> bool {
    let is_amino_acid = |&letter: &u8| VOTES[usize::from(letter)] == CERTAIN;
    sequence.iter().any(is_amino_acid)
}

/// The vote of a letter that only proteins have.
const CERTAIN: i8 = i8::MAX;

/// Whether each letter speaks for protein or against it. Gaps and the mask `X` do neither.
const VOTES: [i8; 256] = {
    const fn cast(table: &mut [i8; 256], mut letters: &[u8], vote: i8) {
        while let [letter, rest @ ..] = letters {
            table[*letter as usize] = vote;
            table[letter.to_ascii_lowercase() as usize] = vote;
            letters = rest;
        }
    }
    let mut table = [0; 256];
    cast(&mut table, RARE_LETTERS, 1);
    cast(&mut table, AMINO_ACIDS, CERTAIN);
    cast(&mut table, b"ACGTUN", -1);
    table
};

/// Whether `sequence` has one of the [`AMINO_ACIDS`], or under half of its letters are `ACGTUN`.
pub(crate) fn is_protein(sequence: &[u8]) -> bool {
    let mut sum = 0;
    for &letter in sequence {
        match VOTES[usize::from(letter)] {
            CERTAIN => return true,
            vote => sum += i64::from(vote),
        }
    }
    sum > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_have_the_standard_bases_and_complements() {
        let table = "Aa:t Cc:g Gg:c Tt:a Ut:a Rrag:y Yyct:r Sscg:s Wwat:w Kkgt:m Mmac:k \
                     Bbcgt:v Ddagt:h Hhact:d Vvacg:b Nnacgt:n Xx:x --:-";
        for entry in table.split(' ') {
            let [code, letters @ .., b':', opposite] = entry.as_bytes() else {
                panic!("{entry}");
            };
            assert_eq!(readings(*code).collect::<Vec<_>>(), letters);
            assert_eq!(complement(*code), *opposite);
            assert_eq!(AMBIGUITY_CODES.contains(code), base_count(*code) > 1);
        }
    }
}
