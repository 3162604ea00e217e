//! `completions` and `man`: what the shell and the manual know of the commands.

use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli::{Cli, Error, Exit, Output, files};

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(mindtris-sim completions bash)")]
pub(in crate::cli) struct CompletionsArgs {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mindtris-sim man | man -l -\n  mindtris-sim man --out ~/.local/share/man/man1"
)]
pub(in crate::cli) struct ManArgs {
    /// Write it to this folder instead, with a page for each command
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(in crate::cli) fn completions(args: &CompletionsArgs, out: &mut Output) -> Result<Exit, Error> {
    let mut script = Vec::new();
    // clap_complete 4.6 spells a hyphen in the program's name in two ways within one bash script,
    // which then completes nothing after the command. So it is given a name without one.
    let (name, stand_in) = (env!("CARGO_PKG_NAME"), env!("CARGO_CRATE_NAME"));
    clap_complete::generate(args.shell, &mut Cli::command().name(stand_in), stand_in, &mut script);
    write!(out, "{}", String::from_utf8(script)?.replace(stand_in, name))?;
    Ok(Exit::Success)
}

pub(in crate::cli) fn man(args: &ManArgs, out: &mut Output) -> Result<Exit, Error> {
    if let Some(folder) = &args.out {
        files::check_folder(folder)?;
        clap_mangen::generate_to(Cli::command(), folder)
            .map_err(|error| files::cannot_write(folder, &error))?;
    } else {
        let mut page = Vec::new();
        Man::new(Cli::command().disable_help_subcommand(true)).render(&mut page)?;
        write!(out, "{}", String::from_utf8(page)?)?;
    }
    Ok(Exit::Success)
}
