//! Files inside zip and tar archives.

use crate::support::*;
use kwalk_formats::ReadOptions;
use std::io::{Cursor, Write};

type Files<'a> = &'a [(&'a str, &'a str)];

fn tar(files: Files) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, content.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(files: Files) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

const PACKERS: [fn(Files) -> Vec<u8>; 5] =
    [zip, tar, |it| bzip2(&tar(it)), |it| zstd(&tar(it)), |it| xz(&tar(it))];

fn read_inside(archive: &[u8], inner: &str) -> Result<Graph, String> {
    read_paths(&[Folder::new().file("a", archive).join(inner)], &ReadOptions::default())
}

#[test]
fn a_download_is_read_as_it_is_shipped() {
    let long = format!("{}/out.g", "g".repeat(200));
    let konect =
        [("g/README.g", "?"), ("g/meta.g", "?"), ("g/ent.g.name", "?"), (&long, "% sym\n1 2\n")];
    let repository = [("readme.html", "?"), ("g.edges", "1 2\n"), ("__MACOSX/._g.edges", "?")];
    let graphalytics = [
        ("g-BFS", "1 0\n"),
        ("g.v", "1\n2\n3\n"),
        ("g.e", "1 2\n"),
        ("g.properties", "graph.g.directed = false\n"),
    ];
    for pack in PACKERS {
        for (files, vertices, directed) in
            [(&konect[..], 2, Some(false)), (&repository, 2, None), (&graphalytics, 3, Some(false))]
        {
            let graph = read("a", pack(files)).unwrap();
            let found = (graph.text(), graph.vertices().len(), graph.schema.directed);
            assert_eq!(found, ("1>2".into(), vertices, directed));
        }
    }
}

#[test]
fn an_archive_with_several_files_asks() {
    for pack in &PACKERS[..3] {
        let archive = pack(&[("a.txt", "1 2\n"), ("d/b.txt", "2 3\n"), ("d/c.txt", "3 4\n")]);
        assert_refused(read("a", &archive), &["several files", "a/a.txt", "a/d/c.txt"]);
        assert_eq!(read_inside(&archive, "a.txt").unwrap().text(), "1>2");
        assert_eq!(read_inside(&archive, "d").unwrap().text(), "2>3 3>4");
        assert_refused(read_inside(&archive, "e"), &["no data at e", "a/a.txt"]);
        assert_refused(read("a", pack(&[("README", "?")])), &["no data file"]);
        assert_refused(read("a", pack(&[("g", "1 2\n3\n")])), &["a/g, line 2"]);
    }
    assert_refused(read("a", zip(&[("[Content_Types].xml", "?")])), &["spreadsheet"]);
    let names = Vec::from_iter((0..17).map(|number| format!("d/{number}")));
    let parts = tar(&Vec::from_iter(names.iter().map(|name| (&**name, "1 2\n"))));
    assert_eq!(read_inside(&parts, "d").unwrap().edges.len(), 17);
    assert_refused(read_inside(&gzip(&parts), "d"), &["17 files", "unpack"]);
}

#[test]
fn a_damaged_archive_is_refused() {
    let files = [("g.e", "1 2\n"), ("g.v", "1\n2\n3\n")];
    for length in [514, 1024, 1200, 1538] {
        assert_refused(read("a", &tar(&files)[..length]), &["cut off"]);
    }
    let (mut zipped, mut gzipped) = (zip(&files), gzip(&tar(&files)));
    assert_refused(read("a", &zipped[..zipped.len() - 30]), &["cut off"]);
    let at = zipped.windows(4).position(|bytes| bytes == b"1 2\n").unwrap();
    zipped[at] = b'7';
    assert_refused(read("a", zipped), &["a/g.e", "checksum"]);
    let checksum = gzipped.len() - 6;
    gzipped[checksum] ^= 1;
    assert_refused(read("a", gzipped), &["damaged"]);
    let name = "n".repeat(2 << 20);
    assert_refused(read("a", tar(&[(&name, "1 2\n")])), &["longer than 1 MiB"]);
}

#[test]
fn deflate_is_undone() {
    // From `zip`, of a file `g` with twenty lines `1 2`.
    let archive = "504b0304140000000800a6529f5d0912ba6d09000000500000000100000067335430e232a422\
        0600504b01021e03140000000800a6529f5d0912ba6d09000000500000000100000000000000\
        01000000a4810000000067504b050600000000010001002f000000280000000000";
    let bytes =
        (0..archive.len()).step_by(2).map(|at| u8::from_str_radix(&archive[at..at + 2], 16));
    let graph = read("a", Vec::from_iter(bytes.map(Result::unwrap))).unwrap();
    assert_eq!(graph.text(), ["1>2"; 20].join(" "));
}

#[test]
fn an_archive_beside_its_own_files_is_refused() {
    let folder = Folder::new();
    folder.file("a.zip", zip(&[("g.txt", "1 2\n")]));
    folder.file("b.zip", zip(&[("g.txt", "2 3\n")]));
    let read = || read_paths(&[folder.path("")], &ReadOptions::default());
    assert_eq!(read().unwrap().text(), "1>2 2>3");
    folder.file("b/g.txt", "2 3\n");
    assert_refused(read(), &["b.zip/g.txt", "may be the same"]);
}
