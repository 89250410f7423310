//! Compression, encodings, several files, and how parsers share an input.

use crate::support::*;
use kwalk_buffer::{Budget, ErrorKind, KIB, MIB};
use kwalk_formats::{Format, Input, ReadOptions};
use std::io::Write;

fn path_lines(lines: std::ops::Range<u32>) -> String {
    lines.map(|id| format!("{id} {}\n", id + 1)).collect()
}

#[test]
fn compressed_streams_are_read_whole_or_refused() {
    let halves = [path_lines(0..20_000), path_lines(20_000..40_000)];
    let expected = read("g", halves.concat()).unwrap();
    assert_eq!(expected.edges.len(), 40_000);
    for compress in [gzip, zstd, bzip2, xz] {
        let joined = halves.each_ref().map(|half| compress(half.as_bytes())).concat();
        assert!(read("g", &joined).unwrap() == expected);
        for length in [12, joined.len() / 3, joined.len() - 1] {
            assert_refused(read("g", &joined[..length]), &["cut off"]);
        }
    }
    let mut damaged = gzip(b"1 2\n");
    let checksum = damaged.len() - 6;
    damaged[checksum] ^= 1;
    assert_refused(read("g.gz", damaged), &["g.gz", "damaged"]);
}

#[test]
fn a_zstd_window_beyond_the_budget_is_refused_at_once() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(27).unwrap();
    encoder.write_all(b"1 2\n").unwrap();
    encoder.flush().unwrap();
    assert_refused(
        read("g", encoder.finish().unwrap()),
        &["zstd window of 128 MiB", "needs about"],
    );
}

#[test]
fn the_memory_of_bzip2_and_xz_is_reserved() {
    let open = |content: &[u8], budget_bytes| {
        let (folder, budget) = (Folder::new(), Budget::new(budget_bytes));
        let input =
            Input::open(&[folder.file("g", content)], &Default::default(), &budget, 256 * KIB, 1);
        input.and_then(|input| collect(&input, 1)).map_err(|error| error.to_string())
    };
    assert_refused(open(&bzip2(b"1 2\n"), 3 * MIB), &["decompression", "needs about"]);
    let large = liblzma::encode_all(&b"2 3\n"[..], 4).unwrap();
    assert_refused(open(&large, 4 * MIB), &["xz dictionary of 4.1 MiB", "needs about"]);
    let later = [xz("1 2\n".repeat(20_000).as_bytes()), large].concat();
    assert_refused(open(&later, 4 * MIB), &["xz dictionary"]);
    assert_eq!(open(&later, 5 * MIB).unwrap().edges.len(), 20_001);
}

#[test]
fn utf16_is_read_in_either_order() {
    let content = format!("src\tdst\r\n{}", "é😀\tb\r\n".repeat(3001));
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<_> = format!("\u{feff}{content}").encode_utf16().flat_map(order).collect();
        assert_eq!(read("g", &bytes).unwrap().text(), vec!["é😀>b"; 3001].join(" "));
        assert_refused(read("g", &bytes[2..]), &["byte-order mark", "UTF-8"]);
    }
}

#[test]
fn zeros_after_a_gzip_member_are_padding() {
    let padded = [gzip(b"1 2\n"), vec![0; 50_000], gzip(b"2 3\n"), vec![0; 3]].concat();
    assert_eq!(read("g", &padded).unwrap().text(), "1>2 2>3");
    assert_refused(read("g", [&padded, &b"3 4\n4 5\n5 6\n"[..]].concat()), &["damaged"]);
}

#[test]
fn binary_pairs_are_little_endian() {
    let options = |format| ReadOptions { format, ..Default::default() };
    // The first id is gzip's signature.
    let bytes: Vec<_> =
        [0x88b1fu32, 0, u32::MAX, u32::MAX].iter().flat_map(|id| id.to_le_bytes()).collect();
    assert_eq!(read("g.bin32", &bytes).unwrap().text(), "4294967295>4294967295 559903>0");
    assert_eq!(read("g.bin64.gz", gzip(&bytes)).unwrap().text(), "559903>18446744073709551615");
    assert_refused(read_with("g", &bytes[..13], &options(Format::Binary32)), &["5 bytes are left"]);
    assert_refused(read("g.bin", &bytes[4..]), &["`format(bin32)`"]);
}

#[test]
fn json_lines_are_matched_by_key() {
    let content = "{\"to\":2,\"x\":{\"a\":[1,\"}\"]},\"from\":18446744073709551615,\"weight\":0.5}\n\n\
                   { \"from\" : 1, \"weight\": \"inf\", \"to\": 3 }";
    assert_eq!(read("g", content).unwrap().text(), "1>3:inf 18446744073709551615>2:0.5");
    assert!(read("g", "{\"src\":\"1\",\"dst\":\"2\"}").unwrap().schema.text_ids);
    assert_refused(read("g", "{\"a\":1,\"b\":2}\n{\"a\":1}\n"), &["line 2", "\"b\" is missing"]);
    assert_refused(read("g", "{\"a\":1,\"b\":null}\n"), &["line 1", "null"]);
    assert_refused(read("g", "{\"a\":1,\"b\":2}\n{\"a\":1,\"b\":2"), &["line 2", "JSON object"]);
}

#[test]
fn graphalytics_files_bring_their_partner() {
    let folder = Folder::new();
    let vertices = folder.file("g.v", "6\n41\n77\n8796093022209\n");
    let edges = folder.file("g.e", "6 8796093022209 0.25\n8796093022209 41 1.5e-1\n6 41 0.5\n");
    for paths in
        [vec![edges.clone()], vec![vertices.clone()], vec![vertices, edges], vec![folder.path("")]]
    {
        let graph = read_paths(&paths, &ReadOptions::default()).unwrap();
        assert_eq!(graph.text(), "6>41:0.5 6>8796093022209:0.25 8796093022209>41:0.15");
        assert_eq!(graph.declared.len(), 4);
    }
}

#[test]
fn vertices_and_labels_come_from_their_own_files() {
    let folder = Folder::new();
    let read = |edges: &str, vertices: &str, labels: &str| {
        let (vertices, labels) = (Some(folder.file("v", vertices)), Some(folder.file("l", labels)));
        read_paths(
            &[folder.file("e", edges)],
            &ReadOptions { vertices, labels, ..Default::default() },
        )
    };
    let graph = read("", "3\n8\n", "3 A\n").unwrap();
    assert_eq!((Vec::from_iter(graph.vertices()), graph.schema.text_ids), (vec!["3", "8"], false));
    let graph =
        read("from,to\na,b\n", "id\nNew York\nc\n", "label,id\nbig city,New York\n").unwrap();
    assert_eq!(Vec::from_iter(graph.vertices()), ["New York", "a", "b", "c"]);
    assert_eq!(Vec::from_iter(graph.labels), [("New York".into(), "big city".into())]);
    assert_refused(read("1 2\n", "1\noops\n", ""), &["v, line 2", "`ids(string)`"]);
    assert_refused(read("1 2\n", "", "1 A\n2\n"), &["l, line 2"]);
}

#[test]
fn a_folder_is_one_table() {
    let folder = Folder::new();
    folder.file("part-0.csv", "src,dst\nann,bo\n");
    folder.file("shard=2/part-1.csv.gz", gzip(b"src,dst\n1,2\n"));
    folder.file("part-2.csv", "cy,di\n");
    folder.file("part-3.csv", "");
    for name in ["_SUCCESS", ".part-0.csv.crc", "README.md"] {
        folder.file(name, "not\0a graph");
    }
    let read = || read_paths(&[folder.path("")], &ReadOptions::default());
    assert_eq!(read().unwrap().text(), "1>2 ann>bo cy>di");
    folder.file("part-4.csv", "1,2,3\n");
    assert_refused(read(), &["part-4.csv, line 1", "do not match", "`columns"]);
    assert_refused(
        read_paths(&[Folder::new().path("")], &ReadOptions::default()),
        &["no data file"],
    );
    assert_refused(
        read_paths(&[folder.path("absent")], &ReadOptions::default()),
        &["cannot read", "absent"],
    );
}

#[test]
fn the_earliest_fault_wins_however_parsers_interleave() {
    let folder = Folder::new();
    let content = path_lines(0..30_000) + "1 first\n" + &"2 later\n".repeat(100_000);
    let path = folder.file("g", format!("# c\n{content}"));
    let input =
        Input::open(&[path], &ReadOptions::default(), &Budget::new(8 * MIB), 8 * MIB, 3).unwrap();
    let [mut early, mut middle, mut late] = [(); 3].map(|()| input.parser().unwrap());
    assert!(early.next_batch().unwrap().is_some() && middle.next_batch().is_ok());
    assert!(late.next_batch().unwrap().is_none());
    while let Ok(Some(_)) = middle.next_batch() {}
    let error =
        std::iter::repeat_with(|| early.next_batch().err()).take(99).flatten().next().unwrap();
    assert!(error.to_string().contains("line 30002: the id \"first\""), "{error}");
    assert_eq!((error.kind(), input.reason_for_text_ids()), (ErrorKind::Input, None));
    assert_eq!(input.finish().unwrap_err().to_string(), error.to_string());
}

#[test]
fn a_late_leading_zero_asks_for_string_ids() {
    let folder = Folder::new();
    let path = folder.file("g", path_lines(0..30_000) + "007 1\n");
    let input =
        Input::open(&[path], &ReadOptions::default(), &Budget::new(MIB), 256 * KIB, 1).unwrap();
    assert!(collect(&input, 1).is_err() && input.reason_for_text_ids().is_some());
}

#[test]
fn an_unfinished_input_does_not_finish() {
    let folder = Folder::new();
    let path = folder.file("g", path_lines(0..3000));
    let input =
        Input::open(&[path], &ReadOptions::default(), &Budget::new(MIB), 256 * KIB, 1).unwrap();
    assert!(input.parser().unwrap().next_batch().unwrap().is_some());
    assert_eq!(input.finish().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_pipe_is_read_once_with_its_header() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let content = gzip(format!("from to\n{}", path_lines(0..30_000)).as_bytes());
    let size_bytes = content.len() as u64;
    let feeder = std::thread::spawn(move || writer.write_all(&content).unwrap());
    let path = format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&reader));
    let input =
        Input::open(&[path.into()], &ReadOptions::default(), &Budget::new(MIB), MIB, 2).unwrap();
    assert_eq!(collect(&input, 2).unwrap().edges.len(), 30_000);
    assert_eq!(input.progress(), (size_bytes, None));
    feeder.join().unwrap();
}
