//! The command line. Results go to standard output; all else goes to standard error.

mod app;
mod bench;
mod compare;
mod devices;
mod doctor;
mod effects;
mod explain;
mod exports;
mod input_args;
mod inspect;
mod manual;
mod new;
mod profile;
mod render;
mod report;
mod saved;
mod scene_args;
mod signals;
mod status;
mod terminal;
mod tune;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::error::{ErrorKind, Result};
use crate::output::say;
use crate::patience;
use status::Status;

const EXAMPLES: &str = "\
Examples:
  normlab bench model.glb                         time the standard effects on a model
  normlab bench -e toon -e toon:outline=2         compare two variants
  normlab profile -e my.frag                      find its costliest lines
  normlab tune -e my.frag -o fast.frag            make it cheaper without it showing
  normlab app -- ./game                           time a program by pass and by shader
  normlab render model.glb -e rim -o rim.png      draw an image
  normlab view model.glb                          open the window

Exit status: 0 done, 1 failed, 2 usage error, 3 a regression, 130 interrupted.";

/// A Vulkan renderer and shader profiler, for your own shaders and for techniques built on normals.
#[derive(Parser)]
#[command(name = "normlab", version, after_help = EXAMPLES, max_term_width = 100, args_override_self = true)]
#[expect(clippy::large_enum_variant, reason = "there is one, for the life of the program")]
enum Command {
    /// Time effects with GPU timestamps
    Bench(bench::Args),
    /// Measure which lines of a shader take the time, and what its frame is bound by
    Profile(profile::Args),
    /// Find a cheaper version of a shader that looks the same
    Tune(tune::Args),
    /// Time the passes and shaders of a running Vulkan program, and try edits in it
    App(app::Args),
    /// Draw to PNG, with no display
    Render(render::Args),
    /// Open a window to see an effect, change it and watch its cost
    View(view::Args),
    /// Say for each case of two saved results or profiles: faster, same, slower or unclear
    Compare(compare::Args),
    /// Print or export saved results and profiles again, several GPUs side by side
    Report(report::Args),
    /// List effects, with their parameters and presets
    Effects(effects::Args),
    /// Say what is in a model and what is wrong with it
    Inspect(inspect::Args),
    /// Show the Vulkan objects and commands behind one frame
    Explain(explain::Args),
    /// Start an effect of your own
    New(new::Args),
    /// List devices and their timestamp abilities
    Devices(devices::Args),
    /// Check that this driver's timestamps can be trusted, and with --full all that normlab claims
    Doctor(doctor::Args),
    /// Print a shell's completion script
    Completions(manual::CompletionArgs),
    /// Print the manual page
    Man,
}

impl Command {
    fn run(self) -> Result<Status> {
        match self {
            Self::Bench(args) => args.run(),
            Self::Profile(args) => args.run(),
            Self::Tune(args) => args.run(),
            Self::App(args) => args.run(),
            Self::Render(args) => args.run(),
            Self::View(args) => args.run(),
            Self::Compare(args) => args.run(),
            Self::Report(args) => args.run(),
            Self::Effects(args) => args.run(),
            Self::Inspect(args) => args.run(),
            Self::Explain(args) => args.run(),
            Self::New(args) => args.run(),
            Self::Devices(args) => args.run(),
            Self::Doctor(args) => args.run(),
            Self::Completions(args) => args.run(Self::command()),
            Self::Man => manual::print_page(Self::command()),
        }
    }
}

/// Runs the `normlab` program on this process's arguments.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    crate::host::keep_freed_memory();
    crate::flags::speak_as_program();
    signals::watch();
    patience::report_slow_work_to(|doing, waited| say(format_args!("still {doing}, after {} s", waited.as_secs())));
    // On Windows, a program expands its own wildcards.
    let status = Command::parse_from(wild::args_os()).run().unwrap_or_else(|error| {
        terminal::error(&error);
        if error.kind() == ErrorKind::UsageError { Status::UsageError } else { Status::Failed }
    });
    if patience::has_given_up() {
        crate::temporary::remove_all();
        crate::host::exit_at_once(status as i32);
    }
    ExitCode::from(status as u8)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arguments_are_consistent() {
        <super::Command as clap::CommandFactory>::command().debug_assert();
    }
}
