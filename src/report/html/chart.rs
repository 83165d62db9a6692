//! An SVG chart whose axes start at zero.

use super::parts::text;

const SIZE: [f64; 2] = [560.0, 300.0];
/// The plot's left and right edges, then its bottom and top.
const EDGES: [[f64; 2]; 2] = [[64.0, 530.0], [258.0, 14.0]];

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
}

impl Chart {
    pub fn new(x: &Axis, y: &Axis) -> Self {
        let mut chart = Self { ends: [x.end, y.end], svg: String::new(), legend: String::new() };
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
        chart.svg += &format!(
            "<text x='{}' y='{}' text-anchor='middle'>{} against {}</text>",
            0.5 * (left + right),
            SIZE[1] - 6.0,
            text(&y.title),
            text(&x.title)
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

    /// `mark` is a short text beside the point.
    pub fn point(&mut self, at: [f64; 2], color: &str, filled: bool, mark: &str) {
        let ([x, y], fill) = (self.place(at), if filled { color } else { "none" });
        self.svg +=
            &format!("<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{fill}' stroke='{color}' stroke-width='1.5'/>");
        if !mark.is_empty() {
            self.svg += &format!("<text class='mark' x='{:.1}' y='{:.1}'>{}</text>", x + 6.0, y - 5.0, text(mark));
        }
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
