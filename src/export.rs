//! Writes a whole graph to a file that imports back.

use crate::program::{Degree, Edges, Sum};
use crate::table::id_cell;
use crate::{CellKind, Error, ErrorKind, Graph, Id, Notice, Output, Remedy, Result, Setting};
use kwalk_exec::{EdgeVisitor, read_in_id_order};
use kwalk_formats::{Content, EdgeLayout, EdgeSchema, EdgeWriter, GraphMlWriter};

struct Lines {
    writer: EdgeWriter,
    ids: CellKind,
}

impl EdgeVisitor for Lines {
    fn vertex(&mut self, id: &Id<'_>) -> Result<()> {
        self.writer.vertex(id_cell(id, self.ids))
    }

    fn edge(&mut self, source: &Id<'_>, target: &Id<'_>, weight: f64) -> Result<()> {
        self.writer.edge(id_cell(source, self.ids), id_cell(target, self.ids), weight)
    }
}

impl Graph {
    /// Writes the edges as a table of `src,dst[,weight]` and the kept columns, with exact ids in ascending order.
    ///
    /// An undirected edge is written once, and a Parquet file says that it has no direction. A file
    /// named `.adj` gets an adjacency list instead, and one named `.graphml` GraphML.
    pub fn export(&self, output: &Output) -> Result<()> {
        self.snapshot().export_as(output, output.options.format.map(EdgeLayout::Table))
    }

    /// Writes a line for each vertex with its neighbours, in ascending order of ids.
    ///
    /// This form keeps isolated vertices, and says whether edges are directed.
    pub fn export_adjacency(&self, output: &Output) -> Result<()> {
        self.snapshot().export_as(output, Some(EdgeLayout::Adjacency))
    }

    /// Writes GraphML, for Gephi and other tools: every vertex and edge with its columns, and the direction.
    ///
    /// A vertex of a bipartite graph is written `side:id`.
    pub fn export_graphml(&self, output: &Output) -> Result<()> {
        self.snapshot().export_as(output, Some(EdgeLayout::GraphMl))
    }

    fn export_as(&self, output: &Output, chosen: Option<EdgeLayout>) -> Result<()> {
        output.target.check_name(chosen.map_or(Content::Graph, Content::Chosen))?;
        let layout = chosen.unwrap_or_else(|| EdgeLayout::of(&output.target));
        if layout == EdgeLayout::GraphMl {
            return self.write_graphml(output);
        }
        let (runtime, info, ids) = (&self.runtime, self.info(), self.id_column("id").kind);
        let schema = EdgeSchema { ids, weighted: info.weighted, directed: info.directed };
        let (engine, job) = (self.engine(), self.job());
        let has_rows = engine.store.edge_rows().is_some() || info.sides.is_some();
        if layout == EdgeLayout::Adjacency
            && (info.sides.is_some()
                || job.edge_count() < info.edges
                || !self.edge_columns().is_empty())
        {
            let message =
                "an adjacency list has no room for this graph's columns, parallel edges or sides";
            return Err(Error::new(ErrorKind::InvalidArgument, message)
                .with_remedy("export a table, such as .parquet"));
        }
        let losses = self.losses(layout)?;
        if has_rows && layout != EdgeLayout::Adjacency {
            return self.export_rows(output, layout, schema, losses);
        }
        let engine = job.listed_engine()?;
        if runtime.rank() > 0 || self.is_explaining() {
            return Ok(());
        }
        let writer = runtime.take_turn(|| {
            let (target, memory_bytes) = (output.target.clone(), runtime.plannable_bytes() / 4);
            EdgeWriter::create(target, Some(layout), schema, runtime.budget(), memory_bytes)
        })?;
        let mut lines = Lines { writer, ids };
        read_in_id_order(engine, &mut lines)?;
        lines.writer.finish()?.iter().chain(&losses).for_each(|notice| runtime.tell(notice));
        Ok(())
    }

    fn export_rows(
        &self,
        output: &Output,
        layout: EdgeLayout,
        schema: EdgeSchema,
        mut losses: Vec<Notice>,
    ) -> Result<()> {
        // An import would take that column for the weights.
        let has_namesake = self.edge_columns().iter().any(|it| it.0.eq_ignore_ascii_case("weight"));
        let edges = if has_namesake { self.edges_for_others()? } else { self.edges()? };
        let runtime = &self.runtime;
        if runtime.rank() > 0 || self.is_explaining() {
            return Ok(());
        }
        let mut writer = runtime.take_turn(|| {
            let (target, memory_bytes) = (output.target.clone(), runtime.plannable_bytes() / 4);
            EdgeWriter::with_columns(
                target,
                layout,
                (schema, edges.columns()),
                runtime.budget(),
                memory_bytes,
            )
        })?;
        edges.read(.., |row| writer.row(row))?;
        if self.info().sides.is_some() {
            let ends = Setting::columns(edges.columns()[..2].iter().map(|it| it.name.clone()));
            let remedy = Remedy::new(
                "import the file with {} and {}",
                [ends, Setting::flag("bipartite", true)],
            );
            losses.push(Notice::note("its two ends are separate id spaces").with_remedy(remedy));
        }
        writer.finish()?.iter().chain(&losses).for_each(|notice| runtime.tell(notice));
        Ok(())
    }

    fn write_graphml(&self, output: &Output) -> Result<()> {
        let (runtime, info) = (&self.runtime, self.info());
        let (vertices, edges) = (self.vertices()?, self.edges_for_others()?);
        if runtime.rank() > 0 || self.is_explaining() {
            return Ok(());
        }
        let (columns, sides) = ([vertices.columns(), edges.columns()], info.sides);
        let mut writer = runtime.take_turn(|| {
            let target = output.target.clone();
            GraphMlWriter::create(target, columns, info.directed, sides, runtime.budget())
        })?;
        vertices.read(.., |row| writer.vertex(row))?;
        edges.read(.., |row| writer.edge(row))?;
        writer.finish()?.iter().for_each(|notice| runtime.tell(notice));
        Ok(())
    }

    /// Writes the table of [vertices](Self::vertices), with exact ids and values.
    pub fn export_vertices(&self, output: &Output) -> Result<()> {
        self.vertices()?.write(&output.clone().raw_ids(true))
    }

    /// Warnings of the vertices and labels that `layout` cannot hold.
    fn losses(&self, layout: EdgeLayout) -> Result<Vec<Notice>> {
        let unlabelled = Notice::warning("vertex labels are not exported");
        let mut warnings = Vec::from_iter(self.info().labelled.then_some(unlabelled));
        if layout == EdgeLayout::Adjacency {
            return Ok(warnings);
        }
        let degrees = (Degree(Edges::Out), Degree(Edges::In));
        let Sum(isolated) = self.job().fold(degrees, |_, both| Sum(u64::from(both == (0, 0))))?;
        if isolated > 0 {
            let message = format!("vertices without edges ({isolated}) are left out");
            let advice = match self.edge_columns().is_empty() && self.info().sides.is_none() {
                true => "an adjacency list (.adj) keeps them",
                false => "the table of vertices has them",
            };
            warnings.push(Notice::warning(message).with_remedy(advice));
        }
        Ok(warnings)
    }
}
