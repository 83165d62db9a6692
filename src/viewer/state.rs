//! What the window shows, and how that follows the files on disk. Nothing here knows Vulkan.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Instant, SystemTime};

use super::shown::Shown;
use super::watch::Watch;
use super::{Start, command, mouse};
use crate::bench::Results;
use crate::effect::{Effect, EffectName, Spec, Variant, catalogue};
use crate::error::{Error, Result, failure};
use crate::input::printable;
use crate::output::say;
use crate::profile::heat::Measure;
use crate::render::work_ahead;
use crate::scene::{Scene, SceneOptions, shapes};
use crate::shader::revision::RunInputs;

const DEGREES_A_SECOND: f64 = 30.0;

#[derive(Clone, Copy)]
pub enum Action {
    Screenshot,
    Copy(command::Kind),
}

/// A proper measurement, and the `bench` command for what was on screen then.
pub struct Measured {
    pub command: String,
    pub results: Results,
}

pub struct Loading {
    pub model: PathBuf,
    pub started: SystemTime,
    thread: JoinHandle<Result<Scene>>,
}

pub struct State {
    run: RunInputs,
    pub shown: Shown,
    last_good: Option<Shown>,
    /// The built-in effects, then the user's.
    pub effects: Vec<Arc<Effect>>,
    effect_watches: Vec<(EffectName, Watch)>,
    pub options: SceneOptions,
    /// The last model that is not one of the plain built-ins, so that the panel can go back to it.
    pub opened: Option<PathBuf>,
    pub loading: Option<Loading>,
    model_watch: Option<(PathBuf, Watch)>,
    /// The side that the panel and the arrows change.
    pub active: usize,
    pub heat: Option<Measure>,
    pub turning: bool,
    last_frame: Instant,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub effect_warnings: Vec<String>,
    pub news: Option<(String, Instant)>,
    pub shows_help: bool,
    pub shows_panel: bool,
    pub requests: Vec<Action>,
    /// The next frame says so, and then the window stands still while it measures.
    pub measuring: bool,
    pub measured: Option<Measured>,
    pub frames_left: Option<u64>,
    pub quit: bool,
}

impl State {
    pub fn new(start: &Start) -> Result<Self> {
        let mut state = Self {
            shown: Shown {
                model: start.model.clone(),
                scene: None,
                sides: Vec::new(),
                view: start.view.clone(),
                divider: 0.5,
            },
            last_good: None,
            effects: catalogue::built_ins()?,
            effect_watches: Vec::new(),
            options: start.options.clone(),
            opened: None,
            run: start.run.clone(),
            loading: None,
            model_watch: None,
            active: 0,
            heat: None,
            turning: false,
            last_frame: Instant::now(),
            error: None,
            warnings: Vec::new(),
            effect_warnings: Vec::new(),
            news: None,
            shows_help: false,
            shows_panel: start.view.size[0] >= 640,
            requests: Vec::new(),
            measuring: false,
            measured: None,
            frames_left: start.frames,
            quit: false,
        };
        for spec in &start.specs {
            let is_it = |effect: &&Arc<Effect>| effect.is_plain(&spec.name) && effect.revision.run == start.run;
            let known = state.effects.iter().find(is_it).cloned();
            let effect = known.map_or_else(|| state.compile(spec), Ok)?;
            state.shown.sides.push(Variant::new(effect).with_settings(&spec.settings)?);
        }
        catalogue::check_values(&state.shown.sides)?;
        state.turning = state.shown.sides.iter().any(Variant::reads_earlier_frames);
        state.load(start.model.clone());
        Ok(state)
    }

    /// A model, or an effect of the user's.
    pub fn open(&mut self, path: &Path) {
        if !path.is_dir() && !catalogue::names_an_effect_file(path) {
            return self.load(path.to_owned());
        }
        match self.compile(&Spec::new(EffectName::new(&path.to_string_lossy()), Vec::new())) {
            Ok(effect) => self.choose(Variant::new(effect)),
            Err(error) => self.report(&error),
        }
    }

    /// Starts loading on another thread. An earlier load that is still going is forgotten.
    pub fn load(&mut self, model: PathBuf) {
        if self.shown.scene.is_some() && model != self.shown.model {
            self.options.animation = None;
        }
        let (path, options, Shown { sides, view, .. }) = (model.clone(), self.options.clone(), self.shown.clone());
        let started = SystemTime::now();
        let load = move || {
            Scene::load(path, &options)
                .inspect(|scene| sides.iter().for_each(|variant| work_ahead(scene, variant, &view)))
        };
        self.loading = Some(Loading { model, started, thread: std::thread::spawn(load) });
    }

    /// Puts `variant` on the active side. A grid has a size of its own, so the camera follows.
    pub fn choose(&mut self, variant: Variant) {
        let before = self.shown.bounds();
        self.turning |= variant.reads_earlier_frames();
        self.shown.sides[self.active] = variant;
        if let Some((from, to)) = before.zip(self.shown.bounds()).filter(|(from, to)| from != to) {
            mouse::carry_over(&mut self.shown.view, &from, &to);
        }
    }

    /// Moves the clock on, and takes up what has loaded or changed.
    pub fn advance(&mut self) -> Result<()> {
        let seconds = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed().as_secs_f64().min(0.25);
        if self.turning {
            self.shown.view.time += seconds;
            self.shown.view.input.frame += 1;
            if self.shown.scene.as_ref().is_none_or(|scene| scene.motion.is_none()) {
                self.shown.view.turn = (self.shown.view.turn + DEGREES_A_SECOND * seconds) % 360.0;
            }
        }
        if let Some(loading) = self.loading.take_if(|loading| loading.thread.is_finished()) {
            self.finish_loading(loading)?;
        }
        if let (None, Some((model, watch))) = (&self.loading, &mut self.model_watch)
            && watch.has_changed()
        {
            let model = model.clone();
            self.load(model);
        }
        if let Some(changed) = self.effect_watches.iter_mut().position(|(_, watch)| watch.has_changed()) {
            self.reload_effect(&self.effect_watches[changed].0.clone());
        }
        Ok(())
    }

    fn finish_loading(&mut self, Loading { model, started, thread }: Loading) -> Result<()> {
        let scene = match thread
            .join()
            .unwrap_or_else(|_| Err(failure!("{}: loading it failed; this is a bug in normlab", model.display())))
        {
            Ok(scene) => Arc::new(scene),
            Err(error) if self.shown.scene.is_none() => return Err(error),
            Err(error) => {
                self.report(&error);
                return Ok(());
            }
        };
        self.model_watch = Some((model.clone(), Watch::new(&scene.files, started)));
        if !shapes::NAMES.iter().any(|name| model == Path::new(name)) {
            self.opened = Some(model.clone());
        }
        let (before, is_reload) = (self.shown.bounds(), model == self.shown.model);
        if self.shown.scene.is_none() {
            self.shown.view = scene.aim(&self.shown.view);
            // The next model that is opened will not have this camera.
            self.options.camera = None;
        }
        (self.shown.model, self.shown.scene, self.error) = (model, Some(scene), None);
        self.warnings.clear();
        self.measured = None;
        match before.zip(self.shown.bounds()).filter(|(from, to)| from != to) {
            Some((from, _)) if is_reload => mouse::pin(&mut self.shown.view, &from),
            Some((from, to)) => {
                mouse::carry_over(&mut self.shown.view, &from, &to);
                mouse::frame(&mut self.shown.view, &to);
            }
            None => {}
        }
        Ok(())
    }

    /// Compiles a user's effect, and watches its files whether or not that works.
    fn compile(&mut self, spec: &Spec) -> Result<Arc<Effect>> {
        let (started, mut files): (SystemTime, Vec<PathBuf>) = (SystemTime::now(), Vec::new());
        let spec = &spec.in_run(&self.run);
        let (name, compiled) = (&spec.name, catalogue::find(spec, &mut files));
        self.effect_watches.retain(|(watched, _)| watched != name);
        self.effect_watches.push((name.to_owned(), Watch::new(&files, started)));
        let effect = compiled?;
        self.effects.retain(|known| known.name != *name);
        self.effects.push(effect.clone());
        Ok(effect)
    }

    /// Settings that were changed from their defaults stay, where the new effect still takes them.
    fn reload_effect(&mut self, name: &EffectName) {
        let shown = self.shown.sides.iter().find(|side| side.effect.name == *name).map(Variant::canonical);
        let effect = match self.compile(&shown.unwrap_or(Spec::new(name.clone(), Vec::new()))) {
            Ok(effect) => effect,
            Err(error) => return self.report(&error),
        };
        for side in self.shown.sides.iter_mut().filter(|side| side.effect.name == *name) {
            *side = Variant::new(effect.clone()).with_any_of(side.canonical().settings);
        }
        (self.error, self.measured) = (None, None);
        self.tell(format!("Reloaded {name}"));
    }

    /// What is shown now could be drawn.
    pub fn accept(&mut self) {
        let Some(scene) = &self.shown.scene else { return };
        for warning in scene.take_warnings() {
            say(format_args!("warning: {warning}"));
            self.warnings.push(printable(&warning));
        }
        let of_effects: Vec<String> =
            self.shown.sides.iter().flat_map(Variant::warnings).map(|warning| printable(&warning)).collect();
        for warning in of_effects.iter().filter(|warning| !self.effect_warnings.contains(warning)) {
            say(format_args!("warning: {warning}"));
        }
        self.effect_warnings = of_effects;
        self.last_good = Some(self.shown.clone());
    }

    /// It could not. With nothing to go back to, that is the end.
    pub fn take_back(&mut self, error: Error) -> Result<()> {
        self.shown = self.last_good.clone().ok_or_else(|| error.clone())?;
        self.active = self.active.min(self.shown.sides.len() - 1);
        self.report(&error);
        Ok(())
    }

    pub fn report(&mut self, error: &Error) {
        let message = Some(printable(&error.to_string()));
        if std::mem::replace(&mut self.error, message) != self.error {
            say(format_args!("error: {error}"));
        }
    }

    pub fn start_measuring(&mut self) {
        (self.measuring, self.turning) = (true, false);
        self.tell("Measuring, for a few seconds".to_owned());
    }

    /// The last measurement, while it is still of what is shown.
    pub fn measurement(&self) -> Option<&Results> {
        let measured = self.measured.as_ref()?;
        (measured.command == command::line(command::Kind::Bench, &self.shown)).then_some(&measured.results)
    }

    pub fn tell(&mut self, news: String) {
        self.news = Some((printable(&news), Instant::now()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::View;

    fn settle(state: &mut State) {
        while state.loading.is_some() {
            state.advance().unwrap();
            std::thread::yield_now();
        }
    }

    #[test]
    fn a_dropped_model_is_framed_and_a_bad_one_keeps_the_last_good_scene() {
        let folder = tempfile::tempdir().unwrap();
        let [good, bad] = ["far.obj", "page.glb"].map(|name| folder.path().join(name));
        std::fs::write(&good, "v 900 0 0\nv 901 0 0\nv 900 1 0\nf 1 2 3\n").unwrap();
        std::fs::write(&bad, "<!DOCTYPE html>").unwrap();
        let view = View { eye: Some([0.0, 0.0, 5.0]), ..View::default() };
        let start = Start {
            model: "cube".into(),
            specs: vec!["rim".into()],
            run: RunInputs::default(),
            frames: None,
            view,
            options: Default::default(),
            device: Default::default(),
        };
        let mut state = State::new(&start).unwrap();
        settle(&mut state);

        state.open(&good);
        settle(&mut state);
        let camera = crate::scene::camera::Camera::new(&state.shown.view, &state.shown.bounds().unwrap()).unwrap();
        assert!(camera.eye.distance([900.5, 0.5, 0.0].into()) < 3.0);

        state.open(&bad);
        settle(&mut state);
        assert!(state.error.unwrap().contains("web page"));
        assert_eq!((state.shown.model, state.shown.scene.unwrap().triangles()), (good, 1));
    }
}
