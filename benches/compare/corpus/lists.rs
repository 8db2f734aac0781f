//! Lists whose shapes are hard on a matcher, all for searching the log.

use std::fs;
use std::io;
use std::path::PathBuf;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Alphabet, Corpus, Field, lines};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    SharedPrefix,
    SharedSuffix,
    Sequential,
    Duplicates,
    Nested,
    OneShort,
    MixedLengths,
    NotUtf8,
}

impl Shape {
    pub const ALL: [(Self, &str); 8] = [
        (Self::SharedPrefix, "with one long prefix"),
        (Self::SharedSuffix, "with one long suffix"),
        (Self::Sequential, "sequential identifiers"),
        (Self::Duplicates, "copies of 100 hashes"),
        (Self::Nested, "inside one another"),
        (Self::OneShort, "hashes and one of 3 bytes"),
        (Self::MixedLengths, "of 1 byte to 1 MiB"),
        (Self::NotUtf8, "that are not UTF-8"),
    ];
}

impl Corpus {
    /// Each shape is followed by 100 hashes, some of which are in the log, so that there is output
    /// to compare.
    pub fn shaped_list(&self, log_bytes: usize, shape: Shape, count: usize) -> io::Result<PathBuf> {
        self.file(
            &format!("log-{log_bytes}-{shape:?}-{count}.list"),
            |random| {
                let known = fs::read_to_string(self.indicators(log_bytes, Field::Sha256, 100)?)?;
                let hashes: Vec<&str> = known.lines().collect();
                let mut outer = Vec::new();
                let mut list = lines(count, |index, out| match shape {
                    Shape::SharedPrefix => {
                        out.extend(b".example https://www.example.com/assets/v2/");
                        Alphabet::Hex.write(random, 10, out);
                    }
                    Shape::SharedSuffix => {
                        Alphabet::English.write(random, 6, out);
                        out.extend((0..4).map(|_| random.random_range(b'a'..=b'z')));
                        out.extend(b".example https://www.example.com/assets/v2/");
                    }
                    Shape::Sequential => out.extend(format!("user_{index:09}").bytes()),
                    Shape::Duplicates => {
                        out.extend(hashes.choose(random).expect("not empty").bytes())
                    }
                    Shape::Nested => {
                        let trim = index % 24;
                        if trim == 0 {
                            outer.clear();
                            Field::Sha256.write(random, &mut outer);
                        }
                        out.extend(&outer[trim..outer.len() - trim]);
                    }
                    Shape::OneShort if index == 0 => out.extend(b"=50"),
                    Shape::OneShort => Field::Sha256.write(random, out),
                    Shape::MixedLengths if index <= 20 => {
                        out.push(b'#');
                        Alphabet::Hex.write(random, (1 << index) - 1, out);
                    }
                    Shape::MixedLengths => {
                        let length = random.random_range(10..120);
                        Alphabet::Hex.write(random, length, out);
                    }
                    Shape::NotUtf8 => out.extend((0..32).map(|_| random.random_range(b' '..=0xFD))),
                });
                list.extend(known.bytes());
                Ok(list)
            },
        )
    }
}
