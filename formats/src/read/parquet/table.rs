//! Which columns are read from a file.

use super::annotations::{self, ArrowSchema};
use super::column::{Meaning, Unreadable};
use super::footer::Footer;
use super::guard::guarded;
use super::pages;
use super::rows::{Cells, STEP_ROWS};
use crate::read::cells::{Quoting, kind_of};
use crate::read::detect::{Body, Context, Opened};
use crate::read::files::{Role, Source};
use crate::read::grammar::{Facts, Fault, shown};
use crate::read::number::{DecimalMark, IdLook, Token, classify};
use crate::read::typed::{Frame, Origin, Value};
use crate::read::{Added, Choice, KeptColumn, Preview, Side};
use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{KIB, Remedy, Result, Setting};
use parquet::file::metadata::{FileMetaData, RowGroupMetaData};
use std::fs::File;
use std::sync::Arc;

/// The first rows of a longer column chunk are decoded only if the choice may turn on them.
const MAX_GLANCE_BYTES: i64 = 128 * KIB as i64;
/// Among more columns than this, names choose and values do not.
const MAX_NARROW_WIDTH: usize = 3;

/// Where the cells of a column come from.
#[derive(Clone)]
pub(super) enum Column {
    Leaf(usize, Meaning),
    Range {
        start: i64,
        step: i64,
    },
    /// The value of a Hive partition.
    Constant(Option<String>),
}

/// What is read from one file.
pub(crate) struct Table {
    /// The source, then any destination or label, then any weight.
    pub(super) columns: Vec<Column>,
    /// The column that tells the edges' direction, and whether any has one.
    pub(super) direction: Option<(Column, bool)>,
    pub(super) kept: Vec<(String, Column)>,
    /// For vertices, what names their sides.
    pub(super) side: Option<Column>,
    pub(super) allows_missing_weights: bool,
    /// What decoding the hungriest row group takes.
    pub page_bytes: usize,
}

/// All of a file's columns.
struct Columns<'a> {
    names: Vec<String>,
    columns: Vec<Result<Column, Unreadable>>,
    /// Those of dates and times, which can only be kept.
    times: Vec<Option<Column>>,
    added: Added,
    source: &'a Source,
    file: Arc<File>,
}

pub(crate) fn open(source: &Source, context: &Context) -> Result<Opened> {
    let footer = Footer::read(source, context.allowance)?;
    let (role, metadata) = (source.role, footer.file_metadata());
    let declared = (role == Role::Edges && annotations::is_undirected(metadata)).then_some(false);
    let Some(first_group) = footer.filled_groups().next() else {
        let empty = Opened::empty(role);
        return Ok(Opened { facts: Facts { directed: declared, ..empty.facts }, ..empty });
    };
    let all = Columns::new(source, metadata)?;
    let mut choice = all.choose(first_group, context)?;
    let kept = choice.kept.iter_mut().map(|column| all.kept(column)).collect::<Result<Vec<_>>>()?;
    let side = choice.side.clone().map(|side| match side {
        Side::Column(position) => all.readable(position),
        Side::Named(name) => Ok(Column::Constant(Some(name))),
    });
    let side = side.transpose()?;

    let layout = &choice.layout;
    let second = (role != Role::Vertices).then_some(layout.destination);
    let chosen = [Some(layout.source), second, layout.weight].into_iter().flatten();
    let columns: Vec<_> = chosen.map(|position| all.readable(position)).collect::<Result<_>>()?;
    let direction = choice.direction_column.zip(choice.directed);
    let direction = direction.map(|(at, directed)| all.readable(at).map(|it| (it, directed)));
    let direction = direction.transpose()?;
    let decoded = columns.iter().chain(direction.iter().map(|(column, _)| column));
    let decoded = decoded.chain(kept.iter().map(|(_, column)| column)).chain(&side);
    let page_bytes =
        footer.page_bytes(&all.file, decoded).map_err(|fault| fault.at(source.name()))?;

    let mut facts = Facts::of_table(role, &choice);
    let id_columns = &columns[..1 + usize::from(role == Role::Edges)];
    facts.ids = id_columns.iter().map(Column::id_look).max().unwrap_or_default();
    facts.directed = facts.directed.or(declared);
    if let Some(Column::Leaf(_, Meaning::Float(width))) = columns.get(2) {
        facts.narrow_weight_bits = width.narrow_bits();
    }
    let allows_missing_weights = choice.allows_missing_weights;
    let table = Table { columns, direction, kept, side, allows_missing_weights, page_bytes };
    Ok(Opened { body: Body::Parquet(table), facts })
}

impl Column {
    fn id_look(&self) -> IdLook {
        match self {
            Self::Leaf(_, meaning) => IdLook::declared(meaning.is_text()),
            // A folder's name has no type, so it is taken as text files are.
            Self::Constant(Some(value)) => match classify(value.as_bytes()) {
                Token::Word => IdLook::Words,
                Token::Digits(_) => IdLook::LiteralDigits,
                _ => IdLook::Integers,
            },
            _ => IdLook::Integers,
        }
    }
}

impl<'a> Columns<'a> {
    fn new(source: &'a Source, metadata: &FileMetaData) -> Result<Self> {
        let (schema, arrow) = (metadata.schema_descr(), ArrowSchema::of(metadata));
        let fields = schema.root_schema().get_fields();
        let mut stored = vec![Err(Unreadable::Other("list or struct")); fields.len()];
        let mut stored_times = vec![None; fields.len()];
        for (leaf, column) in schema.columns().iter().enumerate() {
            if column.path().parts().len() == 1 && column.max_rep_level() == 0 {
                let field = schema.get_column_root_idx(leaf);
                let meaning = Meaning::of(column, arrow.type_of(field));
                stored_times[field] = Meaning::of_time(column).map(|it| Column::Leaf(leaf, it));
                stored[field] = meaning.map(|meaning| Column::Leaf(leaf, meaning));
            }
        }
        let stored_names: Vec<_> = fields.iter().map(|field| field.name().to_owned()).collect();
        let row_count = metadata.num_rows().try_into().ok();
        let frame = Frame::new(&stored_names, annotations::pandas(metadata), row_count);
        let column = |&(_, origin): &(String, Origin)| match origin {
            Origin::Stored(field) => stored[field].clone(),
            Origin::Range { start, step } => Ok(Column::Range { start, step }),
        };
        let (mut names, mut columns) =
            (frame.names(), Vec::from_iter(frame.columns.iter().map(column)));
        let is_stored = |key: &str| stored_names.iter().any(|name| name.eq_ignore_ascii_case(key));
        // Some writers keep a partition's column in its files too.
        for (key, value) in source.partition.iter().filter(|(key, _)| !is_stored(key)) {
            names.push(key.clone());
            columns.push(Ok(Column::Constant(value.clone())));
        }
        let partition_width = names.len() - frame.columns.len();
        let added = Added { index_width: frame.index_width, partition_width };
        let time = |&(_, origin): &(String, Origin)| {
            if let Origin::Stored(field) = origin { stored_times[field].clone() } else { None }
        };
        let (times, file) =
            (frame.columns.iter().map(time).collect(), Arc::new(source.open_file()?));
        Ok(Self { names, columns, times, added, source, file })
    }

    /// Also gives the column its kind.
    fn kept(&self, kept: &mut KeptColumn) -> Result<(String, Column)> {
        let time = self.times.get(kept.position).cloned().flatten();
        let column = self.columns[kept.position].clone().or_else(|unreadable| {
            let kind = if let Unreadable::Other(kind) = unreadable { kind } else { "duration" };
            let cause =
                format!("the column {:?} is of type {kind}, which cannot be kept", kept.name);
            time.ok_or_else(|| {
                Fault::from(cause)
                    .with_remedy("name the others, or turn it into strings first")
                    .at(self.source.name())
            })
        })?;
        kept.admit(match &column {
            Column::Leaf(_, meaning) => Some(meaning.kind()),
            Column::Range { .. } => Some(ColumnKind::Signed),
            Column::Constant(value) => {
                kind_of(value.iter().map(|it| (it.as_bytes(), Quoting::Bare)), DecimalMark::Point)
            }
        });
        Ok((kept.name.clone(), column))
    }

    fn readable(&self, position: usize) -> Result<Column> {
        self.columns[position].clone().map_err(|unreadable| {
            let (name, kind) = (shown(self.names[position].as_bytes()), unreadable.name());
            let cause = format!("the column {name} is of type {kind}, not numbers or strings");
            let remedy = Remedy::new("choose others with {}", [Setting::open("columns")]);
            Fault::from(cause).with_remedy(remedy).at(self.source.name())
        })
    }

    /// No budget changes which columns are looked at, and so none changes the choice.
    fn choose(&self, group: &RowGroupMetaData, context: &Context) -> Result<Choice> {
        let choose = |preview: &Preview| {
            let choice = context.choose(preview, self.added, self.source.role);
            choice.map_err(|error| error.at(self.source.name()))
        };
        let is_narrow = self.names.len() - self.added.partition_width <= MAX_NARROW_WIDTH;
        let is_telling = |leaf, meaning: Meaning| {
            group.column(leaf).uncompressed_size() <= MAX_GLANCE_BYTES
                || (is_narrow && !meaning.is_text() && context.options.columns.is_none())
        };
        let preview = self.preview(group, context, &is_telling)?;
        // A refusal shows a row, which should be a real one if that fits in memory.
        choose(&preview).map_err(|refusal| {
            let whole = self.preview(group, context, &|_, _| true);
            whole.ok().and_then(|whole| choose(&whole).err()).unwrap_or(refusal)
        })
    }

    /// The first rows. A column that is not `is_decoded`, or is damaged, shows only its type.
    fn preview(
        &self,
        group: &RowGroupMetaData,
        context: &Context,
        is_decoded: &dyn Fn(usize, Meaning) -> bool,
    ) -> Result<Preview> {
        let count =
            Preview::row_count(self.names.len()).min(STEP_ROWS).min(group.num_rows() as usize);
        let need_bytes = |column: &Column| match *column {
            Column::Leaf(leaf, meaning) if !is_decoded(leaf, meaning) => None,
            Column::Leaf(leaf, _) => {
                guarded(|| pages::memory_bytes(&self.file, group.column(leaf))).ok()
            }
            _ => Some(0),
        };
        let needs: Vec<_> = self.columns.iter().map(|it| need_bytes(it.as_ref().ok()?)).collect();
        // One column is decoded at a time, but a refusal names a budget that reads them all.
        let memory =
            context.allowance.reserve_aside(needs.iter().flatten().max().map_or(0, |&it| it));
        if memory.is_none() {
            let all_bytes = needs.iter().flatten().fold(0, |sum, &it| it.saturating_add(sum));
            let purpose = format!("the Parquet pages of {}", self.source.name());
            context
                .allowance
                .hold(context.allowance.held_bytes().saturating_add(all_bytes), &purpose)?;
        }
        let first_cells = |column: &Column| {
            guarded(|| {
                let mut cells = Cells::open(column, &self.file, group)?;
                cells.read(count)?;
                Ok((0..count).map(|row| cells.get(row, row as u64).preview()).collect())
            })
        };
        let mut rows = vec![Vec::new(); count];
        for (column, need) in self.columns.iter().zip(&needs) {
            let stand_in = match column {
                Ok(Column::Leaf(_, Meaning::Boolean)) => Value::Boolean(true),
                Ok(Column::Leaf(_, meaning)) if meaning.is_text() => Value::Other("string".into()),
                Ok(_) => Value::Integer(1),
                Err(Unreadable::Time) => Value::Time(None),
                Err(Unreadable::Other(kind)) => Value::Other((*kind).into()),
            };
            let cells = need.and_then(|_| first_cells(column.as_ref().ok()?).ok());
            let cells = cells.unwrap_or_else(|| vec![stand_in.preview(); count]);
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        Ok(Preview { names: self.names.clone(), rows })
    }
}
