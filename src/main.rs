//! The `normlab` program.

fn main() -> std::process::ExitCode {
    normlab::run_command_line()
}
