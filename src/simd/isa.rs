//! Which instructions this processor has.

/// An instruction set that the running processor supports. Only this module makes
/// one, so holding it is the proof that the kernels' `unsafe` calls rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Isa(pub(super) Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
}

impl Isa {
    pub(crate) const PORTABLE: Self = Self(Level::Portable);

    /// Narrowest first.
    pub(crate) fn supported() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vectors = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt");
            // VBMI also rules out the early processors that slow their clock for 512-bit work.
            let avx512 = avx2
                && has!("avx512f")
                && has!("avx512bw")
                && has!("avx512dq")
                && has!("avx512vbmi")
                && has!("avx512vbmi2");
            [
                avx2.then_some(Self(Level::Avx2)),
                avx512.then_some(Self(Level::Avx512)),
            ]
        };
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        let vectors =
            [std::arch::is_aarch64_feature_detected!("neon").then_some(Self(Level::Neon))];
        #[cfg(not(any(
            target_arch = "x86_64",
            all(target_arch = "aarch64", target_endian = "little")
        )))]
        let vectors: [Option<Self>; 0] = [];
        std::iter::once(Self::PORTABLE).chain(vectors.into_iter().flatten())
    }

    pub(crate) fn widest() -> Self {
        Self::supported().last().unwrap_or(Self::PORTABLE)
    }

    /// Whether the window filter hashes short windows in vector lanes.
    pub(crate) fn gathers(self) -> bool {
        self.name() == "avx512"
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Level::Neon => "neon",
        }
    }
}
