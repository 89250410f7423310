#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| kwalk_fuzz::check_archive(data));
