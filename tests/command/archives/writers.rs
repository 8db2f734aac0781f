//! Makes archives, the unusual ones too.

use crate::compression::{bzip2, gzip, xz, zstd};
use crate::support::{Run, rollgrep};

pub type Files<'a> = &'a [(&'a str, &'a [u8])];

/// How a zip archive is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub method: u16,
    /// Sizes come after the data, in a descriptor that starts with these bytes.
    pub descriptor: Option<&'static [u8]>,
    pub is_zip64: bool,
    pub is_encrypted: bool,
}

pub const DEFLATED: Style = Style {
    method: 8,
    descriptor: None,
    is_zip64: false,
    is_encrypted: false,
};

/// Numbers in little-endian fields of the given widths.
fn fields(numbers: &[(usize, usize)]) -> Vec<u8> {
    let field = |&(number, width): &(usize, usize)| (number as u64).to_le_bytes()[..width].to_vec();
    numbers.iter().flat_map(field).collect()
}

/// A member's local header and data, and its central header.
pub fn zip_member(name: &str, text: &[u8], style: Style, offset: usize) -> (Vec<u8>, Vec<u8>) {
    let frame = gzip(text);
    let (body, trailer) = frame[10..].split_at(frame.len() - 18);
    let packed = match style.method {
        8 => body.to_vec(),
        12 => bzip2(text),
        93 => zstd(text),
        95 => xz(text),
        _ => text.to_vec(),
    };
    let flags = usize::from(style.is_encrypted) + 8 * usize::from(style.descriptor.is_some());
    let header = |crc: &[u8], mut numbers: Vec<usize>| {
        let mut extra = fields(&[(0x5455, 2), (1, 2), (0, 1)]);
        if style.is_zip64 {
            extra.extend(fields(&[(1, 2), (8 * numbers.len(), 2)]));
            for number in &mut numbers {
                extra.extend(fields(&[(std::mem::replace(number, 0xFFFF_FFFF), 8)]));
            }
        }
        let start = fields(&[(45, 2), (flags, 2), (style.method.into(), 2), (0, 4)]);
        let sizes = fields(&[
            (numbers[1], 4),
            (numbers[0], 4),
            (name.len(), 2),
            (extra.len(), 2),
        ]);
        let rest = numbers
            .get(2)
            .map(|&offset| fields(&[(0, 2), (0, 8), (offset, 4)]));
        [
            &start,
            crc,
            &sizes,
            &rest.unwrap_or_default(),
            name.as_bytes(),
            &extra,
        ]
        .concat()
    };
    let (crc, width) = (&trailer[..4], if style.is_zip64 { 8 } else { 4 });
    let local = match style.descriptor {
        None => [header(crc, vec![text.len(), packed.len()]), packed.clone()].concat(),
        Some(signature) => {
            let sizes = fields(&[(packed.len(), width), (text.len(), width)]);
            [
                &header(&[0; 4], vec![0, 0]),
                &packed[..],
                signature,
                crc,
                &sizes,
            ]
            .concat()
        }
    };
    let central = header(crc, vec![text.len(), packed.len(), offset]);
    (
        [b"PK\x03\x04", &local[..]].concat(),
        [b"PK\x01\x02\x2D\0", &central[..]].concat(),
    )
}

pub fn zip_end(members: &[u8], directory: &[u8], count: usize, is_zip64: bool) -> Vec<u8> {
    let mut bytes = [members, directory].concat();
    let (mut len, mut offset) = (directory.len(), members.len());
    if is_zip64 {
        let record = [
            (44, 8),
            (45, 4),
            (0, 8),
            (count, 8),
            (count, 8),
            (len, 8),
            (offset, 8),
        ];
        let locator = fields(&[(0, 4), (bytes.len(), 8), (1, 4)]);
        bytes.extend([b"PK\x06\x06", &fields(&record)[..], b"PK\x06\x07", &locator].concat());
        (len, offset) = (0xFFFF_FFFF, 0xFFFF_FFFF);
    }
    let record = fields(&[
        (0, 4),
        (count, 2),
        (count, 2),
        (len, 4),
        (offset, 4),
        (0, 2),
    ]);
    [&bytes, &b"PK\x05\x06"[..], &record].concat()
}

pub fn zip_with(files: Files, style: impl Fn(usize) -> Style) -> Vec<u8> {
    let (mut members, mut directory) = (Vec::new(), Vec::new());
    for (index, (name, text)) in files.iter().enumerate() {
        let (local, central) = zip_member(name, text, style(index), members.len());
        members.extend(local);
        directory.extend(central);
    }
    zip_end(&members, &directory, files.len(), style(0).is_zip64)
}

pub fn zip(files: Files) -> Vec<u8> {
    zip_with(files, |_| DEFLATED)
}

/// What the system's tar makes of the named files in the run's directory.
pub fn tar_of(run: &Run, flags: &[&str], names: &[&str]) -> Vec<u8> {
    let output = run
        .program("tar")
        .args(flags)
        .args(["-cf", "-"])
        .args(names)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

pub fn tar(files: Files) -> Vec<u8> {
    let run = files
        .iter()
        .fold(rollgrep([""]), |run, (name, text)| run.file(name, text));
    tar_of(
        &run,
        &[],
        &files.iter().map(|file| file.0).collect::<Vec<_>>(),
    )
}
