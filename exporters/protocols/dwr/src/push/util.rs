//! Changes to a page, as calls of its `dwr.util`.

use wirebean_remote::RemoteError;

use super::{Audience, PageData};

/// These need `util.js` in the page, and name elements by their ids. Text stays text, unless the
/// page has turned escaping off.
impl Audience {
    /// Sets the value of a field, or the text of any other element.
    pub fn set_value(&self, id: &str, value: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.setValue", (id, value))
    }

    /// Does that for each field of a struct, or each entry of a map.
    pub fn set_values(&self, values: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.setValues", (values,))
    }

    /// Appends to a `select` or a list: from a list, or from a map of values to labels.
    pub fn add_options(&self, id: &str, options: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.addOptions", (id, options))
    }

    /// Empties a `select` or a list.
    pub fn remove_all_options(&self, id: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeAllOptions", (id,))
    }

    /// Appends to a table: from a list of rows, each a list or a tuple of its cells.
    pub fn add_rows(&self, id: &str, rows: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.addRows", (id, rows))
    }

    /// Empties a table, or a section of one.
    pub fn remove_all_rows(&self, id: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeAllRows", (id,))
    }

    /// Puts a copy of an element before it, with `prefix` and `suffix` around each id in it.
    pub fn clone_node(&self, id: &str, prefix: &str, suffix: &str) -> Result<(), RemoteError> {
        let options =
            std::collections::BTreeMap::from([("idPrefix", prefix), ("idSuffix", suffix)]);
        self.call("dwr.util.cloneNode", (id, options))
    }

    /// Removes an element.
    pub fn remove_node(&self, id: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeNode", (id,))
    }

    /// Replaces the classes of an element.
    pub fn set_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.setClassName", (id, class))
    }

    /// Adds a class to an element.
    pub fn add_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.addClassName", (id, class))
    }

    /// Takes a class off an element.
    pub fn remove_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeClassName", (id, class))
    }

    /// Adds a class that an element lacks, or takes off one that it has.
    pub fn toggle_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.toggleClassName", (id, class))
    }

    /// Sets one property of an element's style, such as `display`.
    pub fn set_style(&self, id: &str, property: &str, value: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.setStyle", (id, property, value))
    }
}
