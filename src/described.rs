//! Algorithms that are run through their descriptors, by name.

use crate::{Error, ErrorKind, Graph, Result, Table, Total};
use kwalk_apps::descriptor::{Algorithm, Arguments, Call, Cells, Found, VertexColumn, Wanted};

/// Options for [`Graph::run`], by their names in Python.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct RunOptions(Vec<(String, String)>);

impl RunOptions {
    /// Each algorithm's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives an option to all the algorithms that take it. Each `personalize` adds one id.
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.0.push((name.to_owned(), value.to_string()));
        self
    }
}

/// The results of several algorithms.
#[derive(Debug)]
#[non_exhaustive]
pub struct Combined {
    /// `id`, and then each one's columns.
    pub table: Table,
    /// Each one's totals. A name that two of them have starts with the algorithm's, as in `mis_size`.
    pub totals: Vec<(String, Total)>,
}

impl Graph {
    /// Runs algorithms that have a row for every vertex as one job, for one table.
    ///
    /// ```
    /// use kwalk::{Import, Options, RunOptions, Total};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3)]).directed(false).run(&Options::new())?;
    /// let found = graph.run(&["degree", "bfs"], &RunOptions::new().set("source", 1))?;
    /// assert_eq!(found.table.columns()[2].name, "depth");
    /// assert_eq!(found.totals[1], ("reached".to_owned(), Total::Count(3)));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn run(&self, algorithms: &[&str], options: &RunOptions) -> Result<Combined> {
        let (graph, run, names) =
            (self.snapshot(), &kwalk_apps::RUN_ALGORITHM, algorithms.join(","));
        let given = options.0.iter().map(|(name, text)| (&**name, &**text));
        let arguments = run.parse(given.chain([(run.parameters[0].name, &*names)]))?;
        let Found { totals, cells, .. } = graph.call(run, &arguments, Wanted::All)?;
        Ok(Combined { table: graph.tabulate(cells.ok_or_else(no_columns)?)?, totals })
    }

    /// Not stable. Runs any algorithm as a job of its own.
    #[doc(hidden)]
    pub fn call(
        &self,
        algorithm: &'static Algorithm,
        arguments: &Arguments,
        wanted: Wanted,
    ) -> Result<Found> {
        algorithm.check(arguments)?;
        let graph = self.snapshot();
        let job = graph.job();
        let (mut weights, digest) =
            graph.restart_weights(&job, arguments.named_vertices())?.unzip();
        let mut description = format!("{}{arguments}", algorithm.name);
        description.extend(digest.map(|digest| format!(" vertices={digest:x}")));
        description.extend((wanted != Wanted::All).then(|| format!(" rows={wanted:?}")));
        let job = &job.described(description);
        (algorithm.run)(Call { algorithm, job, arguments, named_vertices: &mut weights, wanted })
    }

    /// Not stable. The table of what [`Self::call`] has found.
    #[doc(hidden)]
    pub fn tabulate(&self, cells: Cells) -> Result<Table> {
        let table = |(name, column): (String, _)| match column {
            VertexColumn::Bit(values) => self.table(&name, values),
            VertexColumn::Count(values) => self.table(&name, values),
            VertexColumn::Real(values) => self.table(&name, values),
            VertexColumn::Vertex(values) => self.table(&name, values),
        };
        match cells {
            Cells::Listed(names, rows) => self.table_of_rows(&names, rows),
            Cells::Walks(rows) => self.table_of_walks(rows),
            Cells::Listing(listing) => Ok(self.table_of(listing)),
            Cells::Motifs(counts) => Ok(self.table_of_motifs(&counts)),
            Cells::PerVertex(columns) => {
                let joined = columns.into_iter().map(table).reduce(|all, next| all?.join(next?));
                joined.ok_or_else(no_columns)?
            }
        }
    }
}

fn no_columns() -> Error {
    Error::new(ErrorKind::InvalidArgument, "name at least one algorithm")
}
