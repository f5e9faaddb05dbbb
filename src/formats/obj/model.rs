//! Parses an OBJ file into its lists of vertices and faces.

use std::collections::BTreeSet;
use std::ops::Range;

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::super::text::quoted;
use super::super::{Parsed, check_triangle_count, geometry};
use super::statement::{self, Statement};
use crate::error::brief_list;
use crate::scene::Node;

/// An OBJ file, with every index in range and counted from zero.
#[derive(Default)]
pub(super) struct Model {
    pub positions: Vec<Vec3>,
    /// Linear colours for as many of the first positions as needed; `None` for a vertex without one.
    pub colors: Vec<Option<Vec4>>,
    /// With their origin at the top left.
    pub uvs: Vec<Vec2>,
    /// Of unit length, or `None` where the file's has no direction.
    pub normals: Vec<Option<Vec3>>,
    pub corners: Vec<Corner>,
    pub faces: Vec<Face>,
    pub parts: Vec<Part>,
    pub nodes: Vec<Node>,
    /// The argument of each `mtllib`.
    pub libraries: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub position: u32,
    pub uv: Option<u32>,
    pub normal: Option<u32>,
}

pub(super) struct Face {
    pub corners: Range<usize>,
    /// Zero for none.
    pub smoothing_group: u32,
    line: usize,
}

/// The faces that share a node and a material, and so make one mesh.
pub(super) struct Part {
    pub node: usize,
    pub material: Option<String>,
    pub faces: Vec<usize>,
}

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Parsed<Model> {
    let mut parser = Parser::default();
    statement::for_each(text, |statement| parser.read(statement))?;
    let Parser { mut model, not_drawn, unknown, .. } = parser;
    if !not_drawn.is_empty() {
        warnings.push(format!("not drawn: {}", brief_list(not_drawn)));
    }
    if !unknown.is_empty() {
        let statements = unknown.iter().map(|(line, keyword)| format!("{} on line {line}", quoted(keyword)));
        warnings.push(format!("unknown statements were skipped, such as {}", brief_list(statements)));
    }
    model.check_indices(warnings)?;
    if model.colors.is_empty() {
        model.colors = polypaint(text);
    }
    model.linearize_colors();
    Ok(model)
}

/// ZBrush's vertex colours, which it writes in comments as a mask, red, green and blue in hexadecimal.
fn polypaint(text: &str) -> Vec<Option<Vec4>> {
    const TAG: &str = "#MRGB ";
    let Some(start) = memchr::memmem::find(text.as_bytes(), TAG.as_bytes()) else { return Vec::new() };
    let color = |digits: &[u8]| {
        let [_, red, green, blue] = u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?.to_be_bytes();
        Some((Vec3::from([red, green, blue].map(f32::from)) / 255.0).extend(1.0))
    };
    let blocks = statement::lines(&text[start..]).filter_map(|line| line.strip_prefix(TAG));
    blocks.flat_map(|block| block.trim().as_bytes().chunks_exact(8)).map(color).collect()
}

#[derive(Default)]
struct Parser {
    model: Model,
    object: Option<String>,
    group: Option<String>,
    material: Option<String>,
    smoothing_group: u32,
    /// Where faces go, until the object, the group or the material changes.
    part: Option<usize>,
    parts_by_owner: FxHashMap<(usize, Option<String>), usize>,
    nodes_by_name: FxHashMap<(Option<usize>, String), usize>,
    triangle_count: usize,
    not_drawn: BTreeSet<&'static str>,
    /// The first few unknown keywords, and their lines.
    unknown: Vec<(usize, String)>,
}

impl Parser {
    fn read(&mut self, statement: &Statement) -> Parsed<()> {
        let name = || Some(statement.name().to_owned()).filter(|name| !name.is_empty());
        match statement.keyword {
            "v" => self.vertex(statement)?,
            "vt" => {
                let ([u, v], _) = statement.numbers(1)?;
                self.model.uvs.push(Vec2::new(u, 1.0 - v));
            }
            "vn" => self.model.normals.push(Vec3::from(statement.numbers(3)?.0).try_normalize()),
            "f" | "fo" => self.face(statement)?,
            "o" => (self.object, self.group, self.part) = (name(), None, None),
            "g" => (self.group, self.part) = (name(), None),
            "usemtl" => (self.material, self.part) = (name(), None),
            "mtllib" => self.model.libraries.extend(name()),
            "s" => self.smoothing_group = smoothing_group(statement.words().next().unwrap_or("off")),
            "p" => _ = self.not_drawn.insert("points"),
            "l" => _ = self.not_drawn.insert("lines"),
            "curv" | "curv2" | "surf" => _ = self.not_drawn.insert("free-form curves and surfaces"),
            // Details of free-form geometry, and hints for Wavefront's own renderer.
            "vp" | "cstype" | "deg" | "bmat" | "step" | "parm" | "trim" | "hole" | "scrv" | "sp" | "end" | "con"
            | "mg" | "bevel" | "c_interp" | "d_interp" | "lod" | "shadow_obj" | "trace_obj" | "ctech" | "stech"
            | "maplib" | "usemap" => {}
            keyword => {
                if self.unknown.len() < 3 && self.unknown.iter().all(|(_, seen)| seen != keyword) {
                    self.unknown.push((statement.line, keyword.to_owned()));
                }
            }
        }
        Ok(())
    }

    fn vertex(&mut self, statement: &Statement) -> Parsed<()> {
        let ([x, y, z, red, green, blue], count) = statement.numbers(3)?;
        if count == 6 {
            self.model.colors.resize(self.model.positions.len(), None);
            self.model.colors.push(Some(Vec4::new(red, green, blue, 1.0)));
        }
        self.model.positions.push(geometry::check_position(Vec3::new(x, y, z))?);
        Ok(())
    }

    fn face(&mut self, statement: &Statement) -> Parsed<()> {
        let first = self.model.corners.len();
        for word in statement.words() {
            let corner = self.corner(word).map_err(|cause| format!("the corner {} {cause}", quoted(word)))?;
            self.model.corners.push(corner);
        }
        let corners = first..self.model.corners.len();
        if corners.len() < 3 {
            self.model.corners.truncate(first);
            self.not_drawn.insert("faces with fewer than three corners");
            return Ok(());
        }
        self.triangle_count += corners.len() - 2;
        check_triangle_count(self.triangle_count)?;
        let part = self.part.unwrap_or_else(|| self.begin_part());
        self.model.parts[part].faces.push(self.model.faces.len());
        self.model.faces.push(Face { corners, smoothing_group: self.smoothing_group, line: statement.line });
        Ok(())
    }

    /// `v`, `v/vt`, `v//vn` or `v/vt/vn`.
    fn corner(&self, word: &str) -> Result<Corner, &'static str> {
        let mut fields = word.split('/');
        let mut next = |defined: usize| index(fields.next().unwrap_or_default(), defined);
        Ok(Corner {
            position: next(self.model.positions.len())?.ok_or("names no vertex; indices start at 1")?,
            uv: next(self.model.uvs.len())?,
            normal: next(self.model.normals.len())?,
        })
    }

    fn begin_part(&mut self) -> usize {
        let object = self.object.clone().map(|name| self.node(None, name));
        let node = match (object, self.group.clone()) {
            (_, Some(group)) => self.node(object, group),
            (Some(object), None) => object,
            (None, None) => self.node(None, "default".to_owned()),
        };
        let parts = &mut self.model.parts;
        let part = self.parts_by_owner.entry((node, self.material.clone())).or_insert_with(|| {
            parts.push(Part { node, material: self.material.clone(), faces: Vec::new() });
            parts.len() - 1
        });
        *self.part.insert(*part)
    }

    fn node(&mut self, parent: Option<usize>, name: String) -> usize {
        *self.nodes_by_name.entry((parent, name)).or_insert_with_key(|(_, name)| {
            self.model.nodes.push(Node::named(name.clone(), parent));
            self.model.nodes.len() - 1
        })
    }
}

/// An index from zero. A negative one counts back from the `defined` so far; exporters write 0 or nothing for none.
fn index(field: &str, defined: usize) -> Result<Option<u32>, &'static str> {
    if field.is_empty() {
        return Ok(None);
    }
    let from_zero = match field.parse::<i64>().map_err(|_| "is not made of whole numbers")? {
        0 => return Ok(None),
        back @ ..0 => defined as i64 + back,
        forward => forward - 1,
    };
    u32::try_from(from_zero).map(Some).map_err(|_| "has an index that is out of range")
}

fn smoothing_group(word: &str) -> u32 {
    let is_off = ["off", "null"].iter().any(|off| word.eq_ignore_ascii_case(off));
    word.parse().unwrap_or(u32::from(!is_off))
}

impl Model {
    /// Done last, since a face may come before its vertices.
    fn check_indices(&mut self, warnings: &mut Vec<String>) -> Parsed<()> {
        // Stripping a file of its `vt` or `vn` lines leaves its faces as they were.
        if self.uvs.is_empty() && self.corners.iter_mut().filter_map(|corner| corner.uv.take()).count() > 0 {
            warnings.push("faces refer to texture coordinates, but the file has none".to_owned());
        }
        if self.normals.is_empty() && self.corners.iter_mut().filter_map(|corner| corner.normal.take()).count() > 0 {
            warnings.push("faces refer to normals, but the file has none".to_owned());
        }
        for face in &self.faces {
            let check = |what: &str, index: Option<u32>, count: usize| match index.map(|index| index as usize + 1) {
                Some(number) if number > count => {
                    Err(format!("line {}: {what} index {number} is out of range: the file has {count}", face.line))
                }
                _ => Ok(()),
            };
            for corner in &self.corners[face.corners.clone()] {
                check("vertex", Some(corner.position), self.positions.len())?;
                check("texture coordinate", corner.uv, self.uvs.len())?;
                check("normal", corner.normal, self.normals.len())?;
            }
        }
        Ok(())
    }

    /// Scanners and modellers write sRGB, from 0 to 1 or from 0 to 255.
    fn linearize_colors(&mut self) {
        let are_bytes = self.colors.iter().flatten().any(|color| color.max_element() >= 2.0);
        let white = if are_bytes { 255.0 } else { 1.0 };
        for color in self.colors.iter_mut().flatten() {
            *color = (color.truncate() / white).map(crate::output::linear_from_srgb).extend(1.0);
        }
    }

    pub fn color(&self, position: u32) -> Option<Vec4> {
        self.colors.get(position as usize).copied().flatten()
    }
}
