//! An SVG chart whose axes start at zero.

use super::parts::text;

const SIZE: [f64; 2] = [900.0, 400.0];
/// The plot's left and right edges, then its bottom and top.
const EDGES: [[f64; 2]; 2] = [[84.0, 870.0], [358.0, 14.0]];

/// The room that a letter of a name takes.
const LETTER: f64 = 6.2;
const LINE: f64 = 15.0;

pub struct Axis {
    pub title: String,
    end: f64,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// With round ticks that reach past every value.
    pub fn numbers(title: &str, values: impl Iterator<Item = f64>, show: fn(f64) -> String) -> Self {
        let most = values.fold(1e-9, f64::max).min(1e18) * 1.05;
        let power = 10f64.powf((most / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|step| most / step <= 5.0)
            .unwrap_or(10.0 * power);
        let count = (most / step).ceil() as u32;
        let ticks = (0..=count)
            .map(|tick| f64::from(tick) * step)
            .map(|at| (at, if at == 0.0 { "0".to_owned() } else { show(at) }));
        Self { title: title.to_owned(), end: f64::from(count) * step, ticks: ticks.collect() }
    }

    /// The names stand at 0.5, 1.5 and so on.
    pub fn names(title: &str, names: &[String]) -> Self {
        let ticks = names.iter().enumerate().map(|(index, name)| (index as f64 + 0.5, name.clone()));
        Self { title: title.to_owned(), end: names.len().max(1) as f64, ticks: ticks.collect() }
    }
}

pub struct Chart {
    ends: [f64; 2],
    svg: String,
    legend: String,
    /// The boxes of points and names so far: left, top, right and bottom.
    taken: Vec<[f64; 4]>,
}

impl Chart {
    pub fn new(x: &Axis, y: &Axis) -> Self {
        let mut chart = Self { ends: [x.end, y.end], svg: String::new(), legend: String::new(), taken: Vec::new() };
        let [[left, right], [bottom, top]] = EDGES;
        for (at, name) in &x.ticks {
            let [x, _] = chart.place([*at, 0.0]);
            chart.svg += &format!(
                "<path class='grid' d='M{x:.1} {top}V{bottom}'/><text x='{x:.1}' y='{}' text-anchor='middle'>{}</text>",
                bottom + 16.0,
                text(name)
            );
        }
        for (at, name) in &y.ticks {
            let [_, y] = chart.place([0.0, *at]);
            chart.svg += &format!(
                "<path class='grid' d='M{left} {y:.1}H{right}'/><text x='{}' y='{:.1}' text-anchor='end'>{}</text>",
                left - 6.0,
                y + 4.0,
                text(name)
            );
        }
        let (across, up) = (text(&x.title), text(&y.title));
        chart.svg +=
            &format!("<text x='{}' y='{}' text-anchor='middle'>{across}</text>", 0.5 * (left + right), SIZE[1] - 6.0);
        chart.svg += &format!(
            "<text transform='translate(12 {}) rotate(-90)' text-anchor='middle'>{up}</text>",
            0.5 * (top + bottom)
        );
        chart
    }

    fn place(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            EDGES[axis][0] + (EDGES[axis][1] - EDGES[axis][0]) * (point[axis] / self.ends[axis]).clamp(0.0, 1.0)
        })
    }

    pub fn line(&mut self, points: &[[f64; 2]], color: &str) {
        let points: Vec<String> =
            points.iter().map(|&point| self.place(point)).map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
        self.svg +=
            &format!("<polyline points='{}' fill='none' stroke='{color}' stroke-width='1.5'/>", points.join(" "));
    }

    pub fn threshold(&mut self, at: f64, meaning: &str) {
        let ([_, y], [left, right]) = (self.place([0.0, at]), EDGES[0]);
        self.svg += &format!(
            "<path class='limit' d='M{left} {y:.1}H{right}'/><text x='{}' y='{:.1}'>{}</text>",
            left + 4.0,
            y - 4.0,
            text(meaning)
        );
        self.taken.push([left, y - LINE, left + LETTER * meaning.len() as f64, y]);
    }

    pub fn point(&mut self, at: [f64; 2], color: &str, filled: bool) {
        let ([x, y], fill) = (self.place(at), if filled { color } else { "none" });
        self.svg +=
            &format!("<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{fill}' stroke='{color}' stroke-width='1.5'/>");
        self.taken.push([x - 5.0, y - 5.0, x + 5.0, y + 5.0]);
    }

    /// In the nearest free place, with a line to its point. A name that finds none goes under the chart.
    pub fn name(&mut self, at: [f64; 2], name: &str) {
        let ([x, y], width) = (self.place(at), LETTER * name.chars().count() as f64);
        let lefts = [x + 8.0, x - 8.0 - width, SIZE[0] - width, EDGES[0][0]];
        let tops =
            (0..40).map(|row| y - 0.5 * LINE + LINE * f64::from(if row % 2 == 0 { row / 2 } else { -(row + 1) / 2 }));
        let is_free = |own: &[f64; 4]| {
            let is_inside = own[0] >= EDGES[0][0] && own[2] <= SIZE[0] && own[1] >= 0.0 && own[3] <= EDGES[1][0];
            is_inside
                && self
                    .taken
                    .iter()
                    .all(|other| own[0] >= other[2] || other[0] >= own[2] || own[1] >= other[3] || other[1] >= own[3])
        };
        let nearest = |own: &[f64; 4]| [x.clamp(own[0], own[2]), y.clamp(own[1], own[3])];
        let distance = |own: &[f64; 4]| (nearest(own)[0] - x).hypot(nearest(own)[1] - y);
        let boxes = tops.flat_map(|top| lefts.map(|left| [left, top, left + width, top + LINE]));
        let Some(free) = boxes.filter(is_free).min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            return self.explain("○", "inherit", name);
        };
        let ([left, _, _, bottom], [to_x, to_y]) = (free, nearest(&free));
        self.svg += &format!("<path class='leader' d='M{x:.1} {y:.1}L{to_x:.1} {to_y:.1}'/>");
        self.svg += &format!(
            "<text class='mark' x='{left:.1}' y='{:.1}' textLength='{width:.1}'>{}</text>",
            bottom - 3.0,
            text(name)
        );
        self.taken.push(free);
    }

    pub fn explain(&mut self, key: &str, color: &str, meaning: &str) {
        self.legend += &format!("<p><b style='color:{color}'>{}</b> {}</p>", text(key), text(meaning));
    }

    pub fn figure(self, caption: &str) -> String {
        let ([width, height], caption) = (SIZE, text(caption));
        format!(
            "<figure><figcaption>{caption}</figcaption><svg viewBox='0 0 {width} {height}' role='img' aria-label='{caption}'>{}</svg>{}</figure>\n",
            self.svg, self.legend
        )
    }
}
