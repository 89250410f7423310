//! The kept columns of all of an input's files, matched by name.

use super::detect::Body;
use super::input::InputFile;
use super::stream::file_error;
use super::{KeptColumn, ReadOptions, Role};
use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};
use std::sync::Arc;

/// Those of the edges and of the vertices. It tells each file where its own are among them.
pub(super) fn of_all(
    files: &mut [InputFile],
    options: &ReadOptions,
) -> Result<[Arc<[KeptColumn]>; 2]> {
    let mut all = [Vec::<KeptColumn>::new(), Vec::new()];
    for file in files.iter_mut() {
        let lists = match file.source.role {
            Role::Edges => [file.facts.kept.as_ref(), file.facts.kept_of_vertices.as_ref()],
            _ => [None, file.facts.kept.as_ref()],
        };
        for ((own, known), places) in lists.into_iter().zip(&mut all).zip(&mut file.kept_places) {
            let place = |column: &KeptColumn| {
                let is_other = |it: &&KeptColumn| !it.name.eq_ignore_ascii_case(&column.name);
                let at = known.iter().take_while(is_other).count();
                known.extend((at == known.len()).then(|| column.clone()));
                known[at].admit(column.kind);
                at
            };
            *places = own.into_iter().flatten().map(place).collect();
        }
    }
    let needs_columns = !all[0].is_empty() || options.keep.columns.iter().any(|it| it.is_required);
    let is_bare = |file: &&InputFile| {
        file.source.role == Role::Edges
            && file.facts.kept.is_none()
            && !matches!(file.body, Body::Empty)
    };
    if let Some(file) = files.iter().find(is_bare).filter(|_| needs_columns) {
        return Err(file_error(
            &file.source.name(),
            "it is no table, so it has no columns to keep",
        ));
    }
    let is_kept = |name: &str| {
        let names =
            all[1].iter().flat_map(|it| [Some(&*it.name), it.name.rsplit_once(':').map(|it| it.0)]);
        names.flatten().any(|own| own.to_lowercase() == name.to_lowercase())
            || all[1].iter().any(|it| name.parse() == Ok(it.position + 1))
    };
    let has_list = files
        .iter()
        .any(|file| file.source.role == Role::Vertices || file.facts.kept_of_vertices.is_some());
    let missing =
        options.keep_vertex.columns.iter().find(|it| it.is_required && !is_kept(&it.name));
    if !has_list && (missing.is_some() || options.keep_vertex.is_all) {
        let remedy = Remedy::new("name it with {}", [Setting::open("vertices")]);
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            "there is no table of vertices to keep columns of",
        )
        .with_remedy(remedy));
    } else if let Some(missing) = missing {
        return Err(Error::new(
            ErrorKind::NotFound,
            format!("the table of vertices has no column {:?} to keep", missing.name),
        ));
    }
    // A pipe cannot be read again once a column shows its kind.
    for column in all
        .iter_mut()
        .flatten()
        .filter(|_| files.iter().any(|file| file.source.size_bytes.is_none()))
    {
        column.kind.get_or_insert(ColumnKind::String);
    }
    Ok(all.map(Arc::from))
}
