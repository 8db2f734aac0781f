//! A web log, and lists of the values in its fields.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use flate2::{Compression, write::GzEncoder};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::{Alphabet, Corpus, Random, fill, lines};

/// At most this many of a list's values are taken from the log.
const MOST_PLANTED: usize = 1000;
/// The time and the method come before the fields.
const FIRST_FIELD: usize = 2;

#[derive(Clone, Copy, Debug)]
pub enum Field {
    Address,
    Domain,
    Url,
    User,
    Sha256,
}

impl Field {
    const ALL: [Self; 5] = [
        Self::Address,
        Self::Domain,
        Self::Url,
        Self::User,
        Self::Sha256,
    ];

    pub(super) fn write(self, random: &mut Random, out: &mut Vec<u8>) {
        let written = match self {
            Self::Address => write!(out, "{}", std::net::Ipv4Addr::from_bits(random.next_u32())),
            Self::Domain => {
                let mut word = || {
                    Alphabet::English
                        .vocabulary()
                        .choose(random)
                        .expect("not empty")
                };
                write!(out, "{}-{}.example", word(), word())
            }
            Self::Url => write!(
                out,
                "https://www.example.com/assets/v2/{:010x}/index.html",
                random.next_u64() >> 24
            ),
            Self::User => write!(out, "user_{:09}", random.random_range(0..1_000_000_000)),
            Self::Sha256 => return Alphabet::Hex.write(random, 64, out),
        };
        written.expect("a vector takes any write");
    }
}

impl Corpus {
    pub fn log(&self, bytes: usize) -> io::Result<PathBuf> {
        self.file(&format!("log-{bytes}"), |random| {
            Ok(fill(bytes, |out| {
                let second = out.len() / 4000;
                let method = if random.random_ratio(9, 10) {
                    "GET"
                } else {
                    "POST"
                };
                let (hour, minute) = (second / 3600 % 24, second / 60 % 60);
                out.extend(
                    format!(
                        "2026-03-02T{hour:02}:{minute:02}:{:02}Z {method}",
                        second % 60
                    )
                    .bytes(),
                );
                for field in Field::ALL {
                    out.push(b' ');
                    field.write(random, out);
                }
                out.extend(if random.random_ratio(1, 1000) {
                    b" status=503"
                } else {
                    b" status=200"
                });
            }))
        })
    }

    pub fn gzip_log(&self, bytes: usize) -> io::Result<PathBuf> {
        self.file(&format!("log-{bytes}.gz"), |_| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            io::copy(&mut File::open(self.log(bytes)?)?, &mut encoder)?;
            encoder.finish()
        })
    }

    /// Values of one field, a few of which are in the log of `log_bytes`.
    pub fn indicators(&self, log_bytes: usize, field: Field, count: usize) -> io::Result<PathBuf> {
        self.file(
            &format!("log-{log_bytes}-{field:?}-{count}.list"),
            |random| {
                let log = fs::read_to_string(self.log(log_bytes)?)?;
                let requests: Vec<&str> = log.lines().collect();
                Ok(lines(count, |index, out| {
                    if index % 10 != 0 || index / 10 >= MOST_PLANTED {
                        return field.write(random, out);
                    }
                    let request = requests.choose(random).expect("not empty");
                    out.extend(
                        request
                            .split(' ')
                            .nth(FIRST_FIELD + field as usize)
                            .expect("has every field")
                            .bytes(),
                    );
                }))
            },
        )
    }
}
