//! The algorithms' commands, which follow from their descriptors.

use super::{Input, Resources, View};
use clap::{
    Arg, ArgAction, ArgGroup, ArgMatches, Args, Command, FromArgMatches, Subcommand, ValueHint,
    value_parser,
};
use kwalk::unstable::ALGORITHMS;
use kwalk::unstable::descriptor::{self, Accepts, Argument, Arguments, Parameter};
use std::path::PathBuf;

/// The option that stands in for a pattern.
const PATTERN_FILE: &str = "pattern_file";

/// An algorithm's command line.
pub struct Algorithm {
    pub descriptor: &'static descriptor::Algorithm,
    pub arguments: Arguments,
    /// A file that is still to be read, with the option whose pattern it holds.
    pub pattern_file: Option<(&'static str, PathBuf)>,
    pub run: Run,
}

/// What every algorithm takes.
#[derive(Args)]
pub struct Run {
    /// A store, an edge file, a folder of edge files, or - for standard input
    #[arg(index = 1)]
    pub graph: PathBuf,
    /// Write every row to FILE (.csv, .tsv, .jsonl or .parquet), or as CSV to -
    #[arg(short, long, value_name = "FILE", help_heading = "Results")]
    pub output: Option<PathBuf>,
    /// Save the result in the store, as the vertex column NAME
    #[arg(long, value_name = "NAME", help_heading = "Results", conflicts_with = "explain")]
    pub save: Option<String>,
    /// Show the top N rows [default: 10, or none with -o or --json]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub top: Option<usize>,
    /// Leave ids and strings that a spreadsheet would run as formulas as they are in CSV and TSV
    #[arg(long, help_heading = "Results")]
    pub raw_ids: bool,
    /// Also write a page with distributions, the top rows and a timeline
    #[arg(long, value_name = "FILE.html", help_heading = "Results", conflicts_with = "explain")]
    pub report: Option<PathBuf>,
    /// Show the plan, with its memory and disk traffic, instead of running
    #[arg(long, help_heading = "Results")]
    pub explain: bool,
    /// Save progress in this directory, and resume from there when run again
    #[arg(long, value_name = "DIR", help_heading = "Checkpoints")]
    pub checkpoint: Option<PathBuf>,
    /// How often to save: a number of rounds, or a time such as 30s, 10m or 2h [default: 60s]
    #[arg(long, value_name = "INTERVAL", help_heading = "Checkpoints", requires = "checkpoint")]
    pub checkpoint_every: Option<super::interval::Interval>,
    #[command(flatten)]
    pub view: View,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub resources: Resources,
}

fn grammar(algorithm: &descriptor::Algorithm) -> Command {
    let (name, parameters) = (algorithm.name, algorithm.all_parameters());
    let command = parameters.iter().fold(Command::new(name), |command, (parameter, help)| {
        let command = command.arg(option(*parameter, help, &parameters));
        if parameter.accepts != Accepts::Pattern {
            return command;
        }
        let file = Arg::new(PATTERN_FILE)
            .long("pattern-file")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf));
        let either = ArgGroup::new("shape").args([parameter.name, PATTERN_FILE]).required(true);
        command
            .arg(file.help("A file with the pattern: its edges, or t, v and e lines"))
            .group(either)
    });
    let counts = algorithm.counter.map_or("", |_| ". Without -o or --top, only count them");
    let examples =
        String::from_iter(algorithm.examples.iter().map(|line| format!("\n  kwalk {name} {line}")));
    let plural = if algorithm.examples.len() > 1 { "s" } else { "" };
    Run::augment_args(command)
        .about(format!("{}{counts}", algorithm.help))
        .after_help(format!("Example{plural}:{examples}"))
}

fn option(parameter: Parameter, help: &str, all: &[(Parameter, String)]) -> Arg {
    let option = match parameter.is_positional {
        true => {
            let before = all.iter().take_while(|other| other.0.name != parameter.name);
            Arg::new(parameter.name).index(2 + before.filter(|it| it.0.is_positional).count())
        }
        false => Arg::new(parameter.name).long(parameter.name.replace('_', "-")),
    };
    let option = option.help(help.to_owned());
    if parameter.accepts == Accepts::Flag {
        return option.action(ArgAction::SetTrue);
    }
    let option = option.value_name(parameter.value_name).allow_negative_numbers(true);
    let parsed = |option: Arg| option.value_parser(move |text: &str| parameter.parse(text));
    match parameter.accepts {
        Accepts::Ids => parsed(option)
            .action(ArgAction::Append)
            .help(format!("{help}; repeat the option for each")),
        Accepts::IdFile => {
            let ids = all
                .iter()
                .filter(|other| other.0.accepts == Accepts::Ids)
                .map(|other| other.0.name);
            option
                .value_parser(value_parser!(PathBuf))
                .value_hint(ValueHint::AnyPath)
                .conflicts_with_all(ids)
        }
        Accepts::Pattern => parsed(option),
        Accepts::Condition | Accepts::Reals => parsed(option).allow_hyphen_values(true),
        _ => {
            parsed(option).required(parameter.is_required).default_values(parameter.default_text())
        }
    }
}

impl Subcommand for Algorithm {
    fn augment_subcommands(command: Command) -> Command {
        ALGORITHMS.iter().fold(command, |command, algorithm| command.subcommand(grammar(algorithm)))
    }

    fn augment_subcommands_for_update(command: Command) -> Command {
        Self::augment_subcommands(command)
    }

    fn has_subcommand(name: &str) -> bool {
        descriptor::Algorithm::find(name).is_some()
    }
}

impl FromArgMatches for Algorithm {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let found = matches
            .subcommand()
            .and_then(|(name, matches)| Some((descriptor::Algorithm::find(name)?, matches)));
        let (descriptor, matches) =
            found.ok_or_else(|| clap::Error::new(clap::error::ErrorKind::InvalidSubcommand))?;
        let (mut arguments, mut pattern_file) = (Arguments::default(), None);
        let path = |name| matches.get_one::<PathBuf>(name).cloned();
        for (Parameter { name, accepts, .. }, _) in descriptor.all_parameters() {
            let given: Vec<_> = match accepts {
                Accepts::Flag => vec![Argument::Flag(matches.get_flag(name))],
                Accepts::IdFile => path(name).map(Argument::IdFile).into_iter().collect(),
                _ => matches.get_many(name).into_iter().flatten().cloned().collect(),
            };
            given.into_iter().for_each(|argument| arguments.add(name, argument));
            if accepts == Accepts::Pattern {
                pattern_file = path(PATTERN_FILE).map(|path| (name, path));
            }
        }
        Ok(Self { descriptor, arguments, pattern_file, run: Run::from_arg_matches(matches)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}
