//! A condition is refused with its place marked, or else each edge passes it, fails it or is null.

use kwalk::{ColumnKind, Edge, ErrorKind, Filter, Graph, Import, IoBackend, Options, Scalar};
use std::sync::LazyLock;

static GRAPH: LazyLock<Graph> = LazyLock::new(|| {
    let time = ColumnKind::Timestamp { has_nanos: false, is_utc: false };
    let columns = [
        ("i", ColumnKind::Signed),
        ("f", ColumnKind::Float),
        ("s", ColumnKind::String),
        ("b", ColumnKind::Boolean),
        ("d", ColumnKind::Date),
        ("t", time),
    ];
    let row = |(at, (integer, float, text)): (i32, (i64, f64, &'static str))| {
        let values = [
            integer.into(),
            float.into(),
            text.into(),
            (at % 2 == 0).into(),
            Scalar::Date(at),
            Scalar::Date(-at),
        ];
        Edge::from((at, at / 2)).with(values)
    };
    let values = [
        (0, 0.0, ""),
        (-1, f64::NAN, "a%"),
        (i64::MAX, f64::INFINITY, "é"),
        (i64::MIN, -1.5, "ab"),
    ];
    let import =
        Import::edges((0..).zip(values).map(row).chain([(0, 3).into()])).edge_columns(columns);
    let options = Options::new().memory(16 << 20).threads(1).io(IoBackend::Pread);
    import
        .vertex_rows([("v", ColumnKind::Signed)], [(1, vec![7.into()])])
        .run(&options)
        .expect("a small import")
});

fn count(text: &str) -> kwalk::Result<u64> {
    Ok(GRAPH.filter(&Filter::new().edges(text).parameter("p", "1"))?.info().edges)
}

/// Filters a small graph by `text`.
pub fn check(text: &str) {
    match count(text) {
        Err(error) => assert!(
            error.kind() == ErrorKind::InvalidArgument && error.to_string().contains('»'),
            "{error}"
        ),
        // The brackets may take a condition past the limits of length and depth.
        Ok(passed) => {
            if let (Ok(failed), Ok(null)) =
                (count(&format!("NOT ({text}\n)")), count(&format!("({text}\n) IS NULL")))
            {
                assert_eq!(passed + failed + null, GRAPH.info().edges);
            }
        }
    }
}
