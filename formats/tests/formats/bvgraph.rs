//! WebGraph's compressed form, from bits that are written out as its description gives them.

use crate::support::*;
use kwalk_buffer::{Budget, KIB};
use kwalk_formats::{Input, ReadOptions};
use std::path::PathBuf;

fn write(folder: &Folder, bits: &str, properties: &str) -> PathBuf {
    let bits = Vec::from_iter(bits.bytes().filter(|bit| b"01".contains(bit)));
    let byte = |bits: &[u8]| bits.iter().zip(0..).map(|(bit, at)| (bit - b'0') << (7 - at)).sum();
    let usual =
        "graphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nwindowsize=2\nminintervallength=2\n";
    folder.file("g.properties", usual.to_owned() + &text(properties));
    folder.file("g.graph", bits.chunks(8).map(byte).collect::<Vec<u8>>())
}

fn read_bits(bits: &str, properties: &str) -> Result<Graph, String> {
    read_paths(&[write(&Folder::new(), bits, properties)], &ReadOptions::default())
}

fn gamma(number: u64) -> String {
    let binary = format!("{:b}", number + 1);
    "0".repeat(binary.len() - 1) + &binary
}

/// 0: four successors, no copy, the interval of three from 1, and 5.
/// 1: none.
/// 2: four successors, copying from two back in blocks of 1 and 1 and the rest, no interval, and 0.
const LISTS: &str = "00101 1 010 011 010 0100011  1  00101 001 011 010 1 1 1100  1 1 1 1";

#[test]
fn lists_are_made_of_copies_intervals_and_gaps() {
    let graph = read_bits(LISTS, "nodes=7 / arcs=8").unwrap();
    assert_eq!(graph.text(), "0>1 0>2 0>3 0>5 2>0 2>1 2>3 2>5");
    assert_eq!(graph.declared.len(), 7);
}

#[test]
fn every_code_is_read() {
    // The one list has one gap, of 10 with its sign.
    for (flags, length, gap) in [
        ("RESIDUALS_GAMMA", "010", "0001011"),
        ("OUTDEGREES_DELTA | RESIDUALS_DELTA", "0100", "00100011"),
        ("RESIDUALS_NIBBLE | OFFSETS_DELTA", "010", "0001 1010"),
        (" / zetak=2", "010", "01 1011"),
    ] {
        let properties = format!("nodes=6 / arcs=1 / compressionflags={flags}");
        assert_eq!(
            read_bits(&format!("{length} 1 1 {gap} 11111"), &properties).unwrap().text(),
            "0>5"
        );
    }
}

#[test]
fn a_file_that_disagrees_with_its_properties_is_refused() {
    for (properties, part) in [
        ("nodes=7 / arcs=9", "does not end after"),
        ("nodes=6 / arcs=8", "does not end after"),
        ("nodes=8 / arcs=8", "cut off"),
        ("nodes=5 / arcs=8", "a vertex that there is not"),
        ("nodes=7 / arcs=8 / windowsize=1", "outside its window"),
        ("nodes=7", "no `arcs`"),
        ("nodes=7 / arcs=8 / endianness=little", "`endianness`"),
        ("nodes=7 / arcs=8 / graphclass=it.unimi.dsi.webgraph.EFGraph", "`graphclass`"),
        ("nodes=5000000000 / arcs=8", "the limit is"),
    ] {
        assert_refused(read_bits(LISTS, properties), &["g.graph", part]);
    }
    assert_refused(read("g.graph", [0, 0x80, 3]), &[".properties"]);
}

#[test]
fn the_longest_lists_are_reserved_before_any_is_read() {
    const COUNT: u64 = 40_000;
    let hub = format!("{} 1 010 1 {}", gamma(COUNT), gamma(COUNT - 2));
    let bits = format!("{hub} {} 01 1 {}", gamma(COUNT), "1".repeat(COUNT as usize - 2));
    let folder = Folder::new();
    let paths = [write(&folder, &bits, &format!("nodes={COUNT} / arcs={}", 2 * COUNT))];
    let open = |budget: &Budget| Input::open(&paths, &Default::default(), budget, 256 * KIB, 1);
    assert!(open(&Budget::new(300 * KIB)).err().unwrap().to_string().contains("longest lists"));
    let budget = Budget::new(1024 * KIB);
    let (input, reserved_bytes) = (open(&budget).unwrap(), budget.peak_bytes());
    assert_eq!(collect(&input, 1).unwrap().edges.len(), 2 * COUNT as usize);
    assert_eq!(budget.peak_bytes(), reserved_bytes);
}
