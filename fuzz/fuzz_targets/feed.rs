#![no_main]

libfuzzer_sys::fuzz_target!(|case: &[u8]| rollgrep::fuzzing::feeds::feed(case));
