//! The plot of size against extraction time.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's with grey for yellow, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(153, 153, 153),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
];

/// One tool on one text.
pub struct Point {
    pub name: &'static str,
    pub seeks: bool,
    pub percent: f64,
    pub microseconds: f64,
}

/// From the power of ten below the values to the one above.
fn decades(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((1.0, 10.0), |(low, high), v| (v.min(low), v.max(high)));
    10f64.powf(low.log10().floor())..10f64.powf(high.log10().ceil())
}

fn short(value: f64) -> String {
    format!("{}", value as f32)
}

fn duration(&microseconds: &f64) -> String {
    match microseconds {
        ..999.0 => format!("{} µs", short(microseconds)),
        999.0..999e3 => format!("{} ms", short(microseconds / 1e3)),
        _ => format!("{} s", short(microseconds / 1e6)),
    }
}

pub fn draw(path: &Path, points: &[Point]) -> Result<()> {
    let area = SVGBackend::new(path, (760, 600)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(24)
        .x_label_area_size(44)
        .y_label_area_size(76)
        .build_cartesian_2d(
            decades(points.iter().map(|point| point.percent)).log_scale(),
            decades(points.iter().map(|point| point.microseconds)).log_scale(),
        )?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 16))
        .x_desc("size, as a share of the text")
        .y_desc("reading 1,000 bytes at random")
        .x_label_formatter(&|&percent| format!("{}%", short(percent)))
        .y_label_formatter(&duration)
        .draw()?;

    let mut drawn = Vec::new();
    for tool in points {
        if drawn.contains(&tool.name) {
            continue;
        }
        let colour = COLOURS[drawn.len() % COLOURS.len()];
        drawn.push(tool.name);
        let style = if tool.seeks { colour.filled() } else { colour.stroke_width(2) };
        let places = points.iter().filter(|point| point.name == tool.name);
        chart
            .draw_series(places.map(|p| Circle::new((p.percent, p.microseconds), 5, style)))?
            .label(format!("{}{}", tool.name, if tool.seeks { "" } else { ", whole file" }))
            .legend(move |(x, y)| Circle::new((x + 10, y), 5, style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .border_style(BLACK.mix(0.3))
        .draw()?;
    Ok(area.present()?)
}
