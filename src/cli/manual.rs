//! `normlab completions` and `normlab man`

use clap_mangen::Man;

use super::status::Status;
use super::terminal;
use crate::error::{Result, failure};

#[derive(clap::Args)]
pub struct CompletionArgs {
    /// The shell
    shell: clap_complete::Shell,
}

impl CompletionArgs {
    pub fn run(self, mut program: clap::Command) -> Result<Status> {
        let mut script: Vec<u8> = Vec::new();
        clap_complete::generate(self.shell, &mut program, "normlab", &mut script);
        terminal::print(String::from_utf8_lossy(&script))
    }
}

/// One page, with a section for each command.
pub fn print_page(program: clap::Command) -> Result<Status> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let mut page: Vec<u8> = Vec::new();
    let mut render = || -> std::io::Result<()> {
        let top = Man::new(program.clone());
        top.render_title(&mut page)?;
        top.render_name_section(&mut page)?;
        top.render_synopsis_section(&mut page)?;
        top.render_extra_section(&mut page)?;
        for command in program.get_subcommands() {
            let (man, mut part) = (Man::new(command.clone()), Vec::<u8>::new());
            man.render_description_section(&mut part)?;
            man.render_synopsis_section(&mut part)?;
            man.render_options_section(&mut part)?;
            let part = String::from_utf8_lossy(&part).replace(".SH DESCRIPTION\n", "").replace(".SH ", ".SS ");
            page.extend(format!(".SH \"normlab {}\"\n{part}", command.get_name()).into_bytes());
        }
        Ok(())
    };
    render().map_err(|error| failure!("cannot write the manual: {error}"))?;
    terminal::print(String::from_utf8_lossy(&page))
}
