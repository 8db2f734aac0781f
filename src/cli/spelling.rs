//! GNU's argument habits, respelled so that clap reads them as grep does.
//!
//! Left to itself clap drops the `=` of `-e=x`, has no `-NUM`, and would let one of our
//! flags spoil a prefix that grep accepts. Here each flag becomes one word, `--name`,
//! `--name=value`, `-x` or `-x=value`, and the operands are set aside.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::failure::Failure;
use super::flags::{self, Flag, Takes};

#[derive(Default)]
pub(super) struct Respelled {
    pub words: Vec<OsString>,
    /// The flags that the words name, once each.
    pub flags: Vec<&'static Flag>,
    pub operands: Vec<OsString>,
}

/// With `flags_come_first`, as POSIX has it, the first operand ends the flags.
pub(super) fn respell(
    mut args: impl Iterator<Item = OsString>,
    flags_come_first: bool,
) -> Result<Respelled, Failure> {
    let mut out = Respelled::default();
    while let Some(arg) = args.next() {
        match arg.as_bytes() {
            b"--" => break,
            [b'-', b'-', word @ ..] => out.add_long(word, &mut args)?,
            [b'-', bundle @ ..] if !bundle.is_empty() => out.add_bundle(bundle, &mut args)?,
            _ => {
                out.operands.push(arg);
                if flags_come_first {
                    break;
                }
            }
        }
    }
    out.operands.extend(args);
    Ok(out)
}

impl Respelled {
    fn add_long(
        &mut self,
        word: &[u8],
        rest: &mut impl Iterator<Item = OsString>,
    ) -> Result<(), Failure> {
        let (name, value) = match memchr::memchr(b'=', word) {
            Some(at) => (
                &word[..at],
                Some(OsStr::from_bytes(&word[at + 1..]).to_owned()),
            ),
            None => (word, None),
        };
        let flag = flag_starting(name)?;
        let misused =
            |how: &str| Failure::Usage(format!("option '--{}' {how} an argument", flag.name));
        let value = match (flag.takes, value) {
            (Takes::Nothing(_), Some(_)) => return Err(misused("doesn't allow")),
            (Takes::Value(..), None) if flag.implied.is_none() => {
                Some(rest.next().ok_or_else(|| misused("requires"))?)
            }
            (_, value) => value,
        };
        self.add(flag, value.as_deref());
        Ok(())
    }

    fn add_bundle(
        &mut self,
        mut bundle: &[u8],
        rest: &mut impl Iterator<Item = OsString>,
    ) -> Result<(), Failure> {
        while let [letter, tail @ ..] = bundle {
            let digits = bundle
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            if digits > 0 {
                self.add(
                    flag_lettered(b'C')?,
                    Some(&context_length(&bundle[..digits])),
                );
                bundle = &bundle[digits..];
                continue;
            }
            let flag = flag_lettered(*letter)?;
            if let Takes::Value(..) = flag.takes {
                let missing = || {
                    Failure::Usage(format!(
                        "option requires an argument -- '{}'",
                        char::from(*letter)
                    ))
                };
                let value = if tail.is_empty() {
                    rest.next()
                } else {
                    Some(OsStr::from_bytes(tail).to_owned())
                };
                self.add(flag, Some(&value.ok_or_else(missing)?));
                break;
            }
            self.add(flag, None);
            bundle = tail;
        }
        Ok(())
    }

    fn add(&mut self, flag: &'static Flag, value: Option<&OsStr>) {
        let mut word = OsString::from("-");
        match flag.short {
            Some(letter) => word.push(letter.encode_utf8(&mut [0; 4])),
            None => word.extend(["-", flag.name].map(OsStr::new)),
        }
        word.extend(value.into_iter().flat_map(|value| [OsStr::new("="), value]));
        self.words.push(word);
        if self.flags.iter().all(|known| known.name != flag.name) {
            self.flags.push(flag);
        }
    }
}

/// The value of `-NUM`. grep cuts off one with too many digits, and then refuses it.
fn context_length(digits: &[u8]) -> OsString {
    const MOST_DIGITS: usize = 21;
    let zeros = digits.iter().take_while(|&&digit| digit == b'0').count();
    let digits = &digits[zeros.min(digits.len() - 1)..];
    let mut length = OsStr::from_bytes(&digits[..digits.len().min(MOST_DIGITS)]).to_owned();
    if digits.len() > MOST_DIGITS {
        length.push("...");
    }
    length
}

fn flag_lettered(letter: u8) -> Result<&'static Flag, Failure> {
    let unknown = || Failure::Usage(format!("invalid option -- '{}'", letter.escape_ascii()));
    flags::all()
        .find(|flag| flag.short == Some(letter.into()))
        .ok_or_else(unknown)
}

/// The flag with this name, or else the only one of the oldest generation that starts so.
fn flag_starting(prefix: &[u8]) -> Result<&'static Flag, Failure> {
    if let Some(flag) =
        flags::all().find(|flag| flag.long_names().any(|name| name.as_bytes() == prefix))
    {
        return Ok(flag);
    }
    let fitting_name = |flag: &Flag| {
        flag.long_names()
            .find(|name| name.as_bytes().starts_with(prefix))
    };
    let mut fitting: Vec<&Flag> = flags::all()
        .filter(|flag| fitting_name(flag).is_some())
        .collect();
    let oldest = fitting.iter().map(|flag| flag.generation).min();
    fitting.retain(|flag| Some(flag.generation) == oldest);
    let typed = format!("--{}", String::from_utf8_lossy(prefix).escape_debug());
    match fitting[..] {
        [flag] => Ok(flag),
        [] => {
            let advice =
                super::manual::similar_flag(&typed).map(|flag| format!("; did you mean '{flag}'?"));
            Err(Failure::Usage(format!(
                "unrecognized option '{typed}'{}",
                advice.unwrap_or_default()
            )))
        }
        _ => {
            let names: String = fitting
                .into_iter()
                .filter_map(fitting_name)
                .map(|name| format!(" '--{name}'"))
                .collect();
            Err(Failure::Usage(format!(
                "option '{typed}' is ambiguous; possibilities:{names}"
            )))
        }
    }
}
