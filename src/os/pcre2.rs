//! PCRE2, bound directly. The `pcre2` crate cannot take a pattern that is not UTF-8, nor keep
//! `\d` to ASCII while `\w` is Unicode's, and grep does both.

use std::ffi::c_int;
use std::ops::Range;
use std::ptr::{NonNull, null_mut};

use pcre2_sys::*;

pub(crate) const IS_AVAILABLE: bool = true;

/// Address space for one thread's backtracking; only what is used gets memory.
const MOST_STACK_BYTES: usize = 1 << 30;

/// PCRE2's own default, which is on the machine's stack.
const FIRST_STACK_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flags {
    pub utf8: bool,
    pub ignore_case: bool,
    pub dot_all: bool,
    pub whole_line: bool,
}

/// Says what is wrong with `pattern`, if anything, at a fraction of the cost of [`Code::new`].
pub(crate) fn check_syntax(pattern: &[u8], flags: Flags) -> Result<(), String> {
    Code::compile(pattern, flags).map(drop)
}

/// A compiled pattern.
pub(crate) struct Code {
    code: NonNull<pcre2_code_8>,
    /// Whether it can go straight to the JIT's code, which checks nothing.
    is_direct: bool,
}

// SAFETY: PCRE2 never changes a pattern once it is compiled, and it belongs to no thread.
unsafe impl Send for Code {}
// SAFETY: as for `Send`.
unsafe impl Sync for Code {}

impl Code {
    /// A pattern that a user wrote must have passed [`check_syntax`].
    pub(crate) fn new(pattern: &[u8], flags: Flags) -> Result<Self, String> {
        let mut compiled = if needs_prefix_guard(pattern, flags) {
            Self::compile(&with_prefix_guard(pattern), flags)?
        } else {
            Self::compile(pattern, flags)?
        };
        let mut jit_bytes = 0usize;
        // SAFETY: the code is valid and not yet shared, and this item is a `size_t`.
        unsafe {
            // Where there is no JIT the interpreter serves.
            pcre2_jit_compile_8(compiled.code.as_ptr(), PCRE2_JIT_COMPLETE);
            pcre2_pattern_info_8(
                compiled.code.as_ptr(),
                PCRE2_INFO_JITSIZE,
                (&raw mut jit_bytes).cast(),
            );
        }
        // A leading `(*UTF)` would expect valid text.
        compiled.is_direct = jit_bytes > 0 && !pattern.starts_with(b"(*");
        Ok(compiled)
    }

    fn compile(pattern: &[u8], flags: Flags) -> Result<Self, String> {
        let when = |wanted: bool, bits: u32| if wanted { bits } else { 0 };
        let options = PCRE2_DOLLAR_ENDONLY
            | when(flags.utf8, PCRE2_UTF | PCRE2_UCP | PCRE2_MATCH_INVALID_UTF)
            | when(flags.dot_all, PCRE2_DOTALL)
            | when(flags.ignore_case, PCRE2_CASELESS);
        let (mut error, mut offset) = (0, 0);
        // SAFETY: the context is checked and is freed after its last use, and the pattern goes with
        // its length.
        let code = unsafe {
            let context = NonNull::new(pcre2_compile_context_create_8(null_mut()))
                .ok_or_else(no_memory)?
                .as_ptr();
            pcre2_set_compile_extra_options_8(
                context,
                PCRE2_EXTRA_ASCII_BSD | when(flags.whole_line, PCRE2_EXTRA_MATCH_LINE),
            );
            let code = pcre2_compile_8(
                address(pattern),
                pattern.len(),
                options,
                &mut error,
                &mut offset,
                context,
            );
            pcre2_compile_context_free_8(context);
            code
        };
        Ok(Self {
            code: NonNull::new(code).ok_or_else(|| message(error))?,
            is_direct: false,
        })
    }
}

/// PCRE2 10.46's JIT works out which bytes a match can start with, and can carry an interval's
/// count from one branch into the next: `bcc\S{3}|cb` then misses `cb`. It gives up at a condition,
/// so this puts an empty one first.
fn with_prefix_guard(pattern: &[u8]) -> Vec<u8> {
    let is_in_setting = |byte: &&u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'=');
    // Settings such as `(*UCP)` must stay in front.
    let mut rest = pattern;
    while let Some(setting) = rest.strip_prefix(b"(*")
        && let [b')', after @ ..] = &setting[setting.iter().take_while(is_in_setting).count()..]
    {
        rest = after;
    }
    [&pattern[..pattern.len() - rest.len()], b"(?(DEFINE))", rest].concat()
}

/// The guard can halve the speed, so the commonest intervals go without it. They are safe for as
/// long as their class holds only ASCII.
fn needs_prefix_guard(pattern: &[u8], flags: Flags) -> bool {
    let may_change_classes = pattern.starts_with(b"(*") || pattern.windows(2).any(|w| w == b"-a");
    let is_safe = |before: &[u8]| match before {
        _ if may_change_classes => false,
        [.., b'\\', b'd'] => true,
        [.., b'\\', b'w' | b's'] => !flags.utf8,
        _ => false,
    };
    memchr::memchr_iter(b'{', pattern).any(|brace| !is_safe(&pattern[..brace]))
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the code is valid, and this is its only owner.
        unsafe { pcre2_code_free_8(self.code.as_ptr()) }
    }
}

/// One thread's space for matching any [`Code`]. Its pointers are valid, or null until needed.
pub(crate) struct Scratch {
    data: *mut pcre2_match_data_8,
    context: *mut pcre2_match_context_8,
    stack: *mut pcre2_jit_stack_8,
    stack_bytes: usize,
}

// SAFETY: each pointer is owned here, and PCRE2 ties none of them to a thread.
unsafe impl Send for Scratch {}

impl Default for Scratch {
    fn default() -> Self {
        Self {
            data: null_mut(),
            context: null_mut(),
            stack: null_mut(),
            stack_bytes: FIRST_STACK_BYTES,
        }
    }
}

impl Scratch {
    /// The first match in `subject` from `from` on. It gives up after `most_steps` of
    /// backtracking from one place.
    pub(crate) fn find(
        &mut self,
        code: &Code,
        subject: &[u8],
        from: usize,
        most_steps: u32,
    ) -> Result<Option<Range<usize>>, String> {
        assert!(from <= subject.len());
        self.prepare(most_steps)?;
        let search = if code.is_direct {
            pcre2_jit_match_8
        } else {
            pcre2_match_8
        };
        loop {
            // SAFETY: the pointers are valid, `from` is within the subject, and UTF mode is always
            // compiled to expect invalid text. A pattern that turns it on by itself gets the
            // checked call.
            let status = unsafe {
                search(
                    code.code.as_ptr(),
                    address(subject),
                    subject.len(),
                    from,
                    0,
                    self.data,
                    self.context,
                )
            };
            return match status {
                PCRE2_ERROR_NOMATCH => Ok(None),
                0.. => {
                    // SAFETY: the match data has one pair of offsets, which a match sets.
                    let [start, end] =
                        unsafe { *pcre2_get_ovector_pointer_8(self.data).cast::<[usize; 2]>() };
                    Ok(Some(start.min(end)..end))
                }
                PCRE2_ERROR_JIT_STACKLIMIT if self.grow_stack() => continue,
                PCRE2_ERROR_JIT_STACKLIMIT => Err("exhausted PCRE JIT stack".to_owned()),
                PCRE2_ERROR_MATCHLIMIT => Err("exceeded PCRE's backtracking limit".to_owned()),
                error => Err(format!("PCRE: {}", message(error))),
            };
        }
    }

    fn prepare(&mut self, most_steps: u32) -> Result<(), String> {
        // SAFETY: null asks for the default allocator, and the context is checked before use.
        unsafe {
            if self.data.is_null() {
                self.data = NonNull::new(pcre2_match_data_create_8(1, null_mut()))
                    .ok_or_else(no_memory)?
                    .as_ptr();
            }
            if self.context.is_null() {
                self.context = NonNull::new(pcre2_match_context_create_8(null_mut()))
                    .ok_or_else(no_memory)?
                    .as_ptr();
            }
            pcre2_set_match_limit_8(self.context, most_steps);
        }
        Ok(())
    }

    fn grow_stack(&mut self) -> bool {
        let bytes = self.stack_bytes.saturating_mul(8);
        if bytes > MOST_STACK_BYTES {
            return false;
        }
        // SAFETY: the context is valid, and lets go of the old stack before that is freed.
        unsafe {
            let stack = pcre2_jit_stack_create_8(FIRST_STACK_BYTES, bytes, null_mut());
            if stack.is_null() {
                return false;
            }
            pcre2_jit_stack_assign_8(self.context, None, stack.cast());
            pcre2_jit_stack_free_8(std::mem::replace(&mut self.stack, stack));
        }
        self.stack_bytes = bytes;
        true
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // SAFETY: each pointer is owned here, and PCRE2 accepts null.
        unsafe {
            pcre2_match_data_free_8(self.data);
            pcre2_match_context_free_8(self.context);
            pcre2_jit_stack_free_8(self.stack);
        }
    }
}

/// An empty slice may point nowhere, and the JIT's vector loads read around their subject.
fn address(bytes: &[u8]) -> *const u8 {
    if bytes.is_empty() {
        c"".as_ptr().cast()
    } else {
        bytes.as_ptr()
    }
}

fn no_memory() -> String {
    "memory exhausted".to_owned()
}

fn message(error: c_int) -> String {
    let mut buffer = [0; 256];
    // SAFETY: the buffer goes with its length.
    let length = unsafe { pcre2_get_error_message_8(error, buffer.as_mut_ptr(), buffer.len()) };
    String::from_utf8_lossy(&buffer[..usize::try_from(length).unwrap_or(0)]).into_owned()
}
