//! The choices that the toolbar shows: the layout, the filter, the tool and the switches.

use isoline_dsp::filter::FilterChoice;

use super::layout::Layout;
use super::message::{Switch, Tool};

pub struct Controls {
    layout: Layout,
    filter: FilterChoice,
    tool: Tool,
    switched_on: Vec<Switch>,
}

impl Controls {
    pub fn new(layout: Layout) -> Self {
        Self { layout, filter: FilterChoice::default(), tool: Tool::Pan, switched_on: Vec::new() }
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn filter(&self) -> FilterChoice {
        self.filter
    }

    pub fn tool(&self) -> Tool {
        self.tool
    }

    pub fn is_on(&self, switch: Switch) -> bool {
        self.switched_on.contains(&switch)
    }

    pub fn set_layout(&mut self, layout: Layout) {
        self.layout = layout;
    }

    pub fn set_filter(&mut self, filter: FilterChoice) {
        self.filter = filter;
    }

    pub fn set_tool(&mut self, tool: Tool) {
        self.tool = tool;
    }

    /// Goes back to panning, and says whether another tool was in use.
    pub fn put_tool_down(&mut self) -> bool {
        std::mem::replace(&mut self.tool, Tool::Pan) != Tool::Pan
    }

    pub fn toggle(&mut self, switch: Switch) {
        if self.is_on(switch) {
            self.switched_on.retain(|on| *on != switch);
        } else {
            self.switched_on.push(switch);
        }
    }
}
