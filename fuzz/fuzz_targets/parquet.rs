#![no_main]

use kwalk_formats::Format;
use kwalk_fuzz::{Use, check};

libfuzzer_sys::fuzz_target!(
    // The reader turns the parquet crate's panics into errors, which the fuzzer's own hook would
    // prevent by aborting. A panic that escapes the reader still ends the run.
    init: std::panic::set_hook(Box::new(|panic| eprintln!("{panic}"))),
    |data: &[u8]| check(data, Use::Edges(Format::Parquet))
);
