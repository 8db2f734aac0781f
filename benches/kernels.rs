//! The inner loops on their own, on text that fits the cache: `cargo bench --bench kernels`.

// The kernels are private to the library, so their files are compiled in here and used in part.
#[allow(dead_code, unused_imports)]
#[path = "../src/hash/mod.rs"]
mod hash;
/// Stands in for the library's, which also asks for huge pages.
mod os {
    pub(crate) fn zeroed_table<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
        bytemuck::zeroed_vec(len)
    }
}
#[allow(dead_code, unused_imports)]
#[path = "../src/simd/mod.rs"]
mod simd;
#[allow(dead_code, unused_imports)]
#[path = "../src/workers/mod.rs"]
mod workers;

use std::hint::black_box;
use std::time::Duration;

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use hash::{Entry, Field, Filter, Fingerprint, PerfectTable, Rolling, WideDigits};
use simd::{
    BATCH_POSITIONS, BytePrefilter, CandidateBits, Exact, Isa, Probe, TeddyMasks, WindowFilter,
};
use workers::Workers;

const TEXT_BYTES: usize = 256 << 10;
/// Room after the last position for the window that starts there.
const MARGIN: usize = 256;

fn random() -> StdRng {
    StdRng::seed_from_u64(1)
}

fn letters() -> Vec<u8> {
    let mut random = random();
    (0..TEXT_BYTES + MARGIN)
        .map(|_| random.random_range(b'a'..=b'z'))
        .collect()
}

/// Times one pass over the text with each instruction set.
fn each_isa(criterion: &mut Criterion, name: &str, mut pass: impl FnMut(Isa, &[u8])) {
    let text = letters();
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(TEXT_BYTES as u64));
    for isa in Isa::supported() {
        group.bench_function(isa.name(), |bencher| {
            bencher.iter(|| pass(isa, black_box(&text)))
        });
    }
}

fn plain_passes(criterion: &mut Criterion) {
    each_isa(criterion, "count", |isa, text| {
        _ = black_box(simd::count_byte(isa, &text[..TEXT_BYTES], b'\n'))
    });
    let mut out = vec![0; TEXT_BYTES];
    each_isa(criterion, "lowercase", |isa, text| {
        _ = simd::lowercase_ascii(isa, &text[..TEXT_BYTES], black_box(&mut out))
    });
}

fn prefilters(criterion: &mut Criterion) {
    let words: [&[u8]; 4] = [b"alphas", b"bravos", b"deltas", b"hotels"];
    let mut candidates = CandidateBits::default();
    for (name, prefilter) in [
        (
            "prefilter/3 bytes",
            BytePrefilter::Exact(
                (0..3)
                    .map(|offset| Exact {
                        offset,
                        value: b'q',
                    })
                    .collect(),
            ),
        ),
        (
            "prefilter/8 probes",
            BytePrefilter::Probes(
                (0..8)
                    .map(|offset| Probe {
                        offset,
                        value: b'q',
                        care: !0x20,
                    })
                    .collect(),
            ),
        ),
        (
            "prefilter/3 Teddy tests",
            BytePrefilter::Teddy(
                (0..3)
                    .map(|offset| TeddyMasks::new(&words, offset))
                    .collect(),
            ),
        ),
        (
            "prefilter/6 low Teddy tests",
            BytePrefilter::LowTeddy(
                (0..6)
                    .map(|offset| TeddyMasks::new(&words, offset))
                    .collect(),
            ),
        ),
    ] {
        each_isa(criterion, name, |isa, text| {
            for start in (0..TEXT_BYTES).step_by(CandidateBits::CAPACITY) {
                prefilter.mark(
                    isa,
                    &text[start..],
                    CandidateBits::CAPACITY,
                    black_box(&mut candidates),
                );
            }
        });
    }
}

fn window_filters(criterion: &mut Criterion) {
    for (window, stride, filter_bytes) in [(6, 1, 32 << 10), (8, 4, 256 << 10), (24, 16, 32 << 20)]
    {
        let window_filter =
            WindowFilter::draw(window, stride, Filter::new(filter_bytes), &mut random());
        keys(filter_bytes / 4).for_each(|key| window_filter.filter.insert(key.0));
        let name = format!(
            "window filter/window {window}, stride {stride}, {} KiB",
            filter_bytes >> 10
        );
        let mut bits = CandidateBits::default();
        each_isa(criterion, &name, |isa, text| {
            for start in (0..TEXT_BYTES).step_by(BATCH_POSITIONS * stride) {
                window_filter.mark(isa, &text[start..], BATCH_POSITIONS, black_box(&mut bits));
            }
        });
    }
}

fn fingerprints(criterion: &mut Criterion) {
    const WINDOW: usize = 21;
    let text = letters();
    let mut group = criterion.benchmark_group("fingerprint every window");
    group.throughput(Throughput::Bytes(TEXT_BYTES as u64));
    let rolling = Rolling::new(Field::MERSENNE, Field::MERSENNE.draw(&mut random()), WINDOW);
    group.bench_function("rolled", |bencher| {
        bencher.iter(|| {
            let steps = black_box(&text)
                .iter()
                .zip(&text[WINDOW..])
                .take(TEXT_BYTES);
            steps.fold(
                rolling.of(&text[..WINDOW]),
                |value, (&leaving, &entering)| rolling.roll(value, leaving, entering),
            )
        });
    });
    let digits = WideDigits::draw(Field::MERSENNE, &mut random());
    group.bench_function("wide digits", |bencher| {
        bencher.iter(|| {
            (0..TEXT_BYTES).fold(0, |all, at| all ^ digits.of(black_box(&text), at, WINDOW).0)
        });
    });
}

fn keys(count: usize) -> impl Iterator<Item = Fingerprint> {
    let mut random = random();
    (0..count).map(move |_| Fingerprint(Field::MERSENNE.draw(&mut random)))
}

fn perfect_table(criterion: &mut Criterion) {
    let workers = Workers::default();
    let mut group = criterion.benchmark_group("perfect table");
    for count in [1000, 1_000_000] {
        let entries: Vec<Entry> = keys(count)
            .zip(0..)
            .map(|(key, value)| Entry { key, value })
            .collect();
        let build =
            |entries| PerfectTable::build(entries, &workers, &mut StdRng::seed_from_u64(2), |_| ());
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(BenchmarkId::new("build", count), |bencher| {
            bencher.iter_batched(|| entries.clone(), build, BatchSize::LargeInput);
        });
        let table = build(entries.clone());
        group.bench_function(BenchmarkId::new("look up", count), |bencher| {
            bencher.iter(|| {
                entries
                    .iter()
                    .filter_map(|entry| table.get(entry.key))
                    .sum::<u64>()
            });
        });
    }
}

fn brief_runs() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
}

criterion_group! {
    name = kernels;
    config = brief_runs();
    targets = plain_passes, prefilters, window_filters, fingerprints, perfect_table
}
criterion_main!(kernels);
