//! Colours and rectangles.

/// Nothing is drawn further than this from the origin.
pub(crate) const MAX_SIDE_PX: i32 = 16_384;

/// An sRGB colour with straight alpha.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Color(pub [u8; 4]);

impl Color {
    /// The opaque colour `0xRRGGBB`.
    pub const fn rgb(hex: u32) -> Self {
        Self([(hex >> 16) as u8, (hex >> 8) as u8, hex as u8, 255])
    }

    /// The same colour with its alpha replaced, from 0 to 1.
    pub const fn with_alpha(self, alpha: f32) -> Self {
        let [red, green, blue, _] = self.0;
        Self([red, green, blue, (alpha * 255.0 + 0.5) as u8])
    }

    pub(crate) fn faded(self, opacity: f32) -> Self {
        self.with_alpha(f32::from(self.0[3]) / 255.0 * opacity)
    }

    pub(crate) fn luma(self) -> f32 {
        let [red, green, blue, _] = self.0.map(f32::from);
        (0.2126 * red + 0.7152 * green + 0.0722 * blue) / 255.0
    }

    /// How far the shaders bend coverage to make up for blending sRGB values.
    pub(crate) fn contrast_on(self, background: Self) -> f32 {
        self.luma() - background.luma()
    }
}

/// A rectangle in physical pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
}

impl Rect {
    pub const fn new(x: f32, y: f32, width: f32, height: f32) -> Self {
        Self { x, y, width, height }
    }

    pub const fn right(&self) -> f32 {
        self.x + self.width
    }

    pub const fn bottom(&self) -> f32 {
        self.y + self.height
    }

    /// The left and top edges are inside; the right and bottom ones are not.
    pub fn contains(&self, [x, y]: [f32; 2]) -> bool {
        (self.x..self.right()).contains(&x) && (self.y..self.bottom()).contains(&y)
    }

    /// The nearest whole pixels that can be drawn, if there are any.
    pub(crate) fn pixels(&self) -> Option<Pixels> {
        let edges = [self.x, self.y, self.right(), self.bottom()];
        if edges.iter().any(|edge| edge.is_nan()) {
            return None;
        }
        let [left, top, right, bottom] = edges.map(|edge| (edge.round() as i32).clamp(0, MAX_SIDE_PX));
        Pixels { left, top, right, bottom }.non_empty()
    }
}

/// Whole pixels; `right` and `bottom` are one past the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pixels {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Pixels {
    /// What a union starts from.
    pub const NONE: Self = Self { left: MAX_SIDE_PX, top: MAX_SIDE_PX, right: 0, bottom: 0 };

    pub fn whole([width, height]: [u32; 2]) -> Self {
        Self { left: 0, top: 0, right: width as i32, bottom: height as i32 }
    }

    pub fn rect(self) -> Rect {
        let [left, top, width, height] = self.place().map(|px| px as f32);
        Rect::new(left, top, width, height)
    }

    /// Left, top, width and height.
    pub fn place(self) -> [u32; 4] {
        [self.left, self.top, self.right - self.left, self.bottom - self.top].map(|px| px as u32)
    }

    pub fn within(self, other: Self) -> Option<Self> {
        let (left, top) = (self.left.max(other.left), self.top.max(other.top));
        Self { left, top, right: self.right.min(other.right), bottom: self.bottom.min(other.bottom) }.non_empty()
    }

    pub fn non_empty(self) -> Option<Self> {
        (self.left < self.right && self.top < self.bottom).then_some(self)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    pub fn area(self) -> i32 {
        (self.right - self.left) * (self.bottom - self.top)
    }
}
