#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| kwalk_fuzz::condition::check(text));
