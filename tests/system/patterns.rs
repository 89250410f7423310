use kwalk::Pattern;

fn from_file(bytes: impl AsRef<[u8]>) -> kwalk::Result<Pattern> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Pattern::from_file(&file)
}

#[test]
fn every_spelling_gives_the_same_pattern() {
    let expected: Pattern = "0:A-1,1-2:B,2-0,1:A".parse().unwrap();
    assert_eq!(expected.names(), ["0", "1", "2"]);
    for text in ["0:A-1:A-2:B-0", " 0 : A - 1:\"A\" ,\n1-2:B, 2-0, 0-1,"] {
        assert_eq!(text.parse::<Pattern>().unwrap(), expected, "{text}");
        assert_eq!(from_file(text).unwrap(), expected, "{text}");
    }
    let tagged =
        "\u{feff}# a note\r\nt 3 3\r\nv 0 A 2\r\nv 1 A\r\n\r\nv\t2\tB\r\ne 0 1\re 1 2\ne 2 0";
    assert_eq!(from_file(tagged).unwrap(), expected);
    let wide = Vec::from_iter(tagged.encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(from_file(wide).unwrap(), expected);
    assert_eq!(from_file("t - v").unwrap().names(), ["t", "v"]);
}

#[test]
fn a_bad_pattern_is_refused_with_its_cause() {
    let long = Vec::from_iter((0..33).map(|vertex| vertex.to_string())).join("-");
    for (text, cause) in [
        ("", "no vertices"),
        ("a-b,c-d", "no edges lead from a to c"),
        ("a-a", "a has a loop"),
        ("a-", "but the text ends"),
        ("a-[e]->b-[e]->c", "two edges are called e"),
        ("a<->b", "one arrow"),
        ("a-b c", "expected `-` or `,`, but found `c`"),
        ("a:-b", "expected a label for a"),
        ("a:\"x-b", "no closing quote"),
        ("a:X-b,a:Y", "a has two labels"),
        (&long, "more than 32 vertices"),
    ] {
        let error = text.parse::<Pattern>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
    for (text, cause) in [
        ("t 2 1\nv 0 A\nv 1 A\ne 0 2", "line 4: vertex 2 has no `v` line"),
        ("t 2 2\nv 0 A\nv 1 A\ne 0 1", "declares 2 vertices and 2 edges, but has 2 and 1"),
        ("t 1 0\nv 0 A\nt 1 0", "line 3: a second graph"),
        ("t 1 0\nv 0 A\nx", "line 3: expected"),
    ] {
        let error = from_file(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}
