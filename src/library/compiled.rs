//! A matcher together with its idle scanners, so that searching a short slice sets nothing up.

use regex_automata::util::pool::{Pool, PoolGuard};

use crate::matcher::{Match, Matcher, Scanner};

/// A scanner, and room for what it finds.
pub(super) struct Scratch<'m> {
    pub scanner: Box<dyn Scanner + 'm>,
    pub matches: Vec<Match>,
    pub line_ends: Vec<usize>,
}

type Create<'m> = Box<dyn Fn() -> Scratch<'m> + Send + Sync + 'm>;
type Scratches<'m> = Pool<Scratch<'m>, Create<'m>>;

self_cell::self_cell!(
    pub(super) struct Compiled {
        owner: Box<dyn Matcher>,
        #[not_covariant]
        dependent: Scratches,
    }
);

impl Compiled {
    pub(super) fn of(matcher: Box<dyn Matcher>) -> Self {
        Self::new(matcher, |matcher| {
            Pool::new(Box::new(move || Scratch {
                scanner: matcher.scanner(),
                matches: Vec::new(),
                line_ends: Vec::new(),
            }))
        })
    }

    pub(super) fn matcher(&self) -> &dyn Matcher {
        &**self.borrow_owner()
    }

    /// Lends a scanner that no other thread is using, with empty lists.
    #[inline]
    pub(super) fn with_scratch<T>(&self, action: impl FnOnce(&mut Scratch<'_>) -> T) -> T {
        self.with_dependent(|_, pool| {
            let mut scratch = pool.get();
            scratch.matches.clear();
            scratch.line_ends.clear();
            let result = action(&mut scratch);
            PoolGuard::put(scratch);
            result
        })
    }
}
