//! Methods that change a page by calling the functions of `dwr.util` in it.

use std::collections::BTreeMap;

use wirebean_remote::RemoteError;

use super::{Audience, PageData};

/// These methods require the page to have loaded `util.js`. They identify elements by id. Text is
/// never interpreted as HTML, unless the page has turned escaping off.
impl Audience {
    /// Sets the value of a form field, or the text of any other element.
    pub fn set_value(&self, id: &str, value: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.setValue", (id, value))
    }

    /// Calls [`set_value`](Self::set_value) for each field of a struct or each entry of a map. The
    /// name of the field or the key of the entry is the id of the element.
    pub fn set_values(&self, values: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.setValues", (values,))
    }

    /// Appends options to a `select`, or items to a `ul` or an `ol`. `options` is either a list, or
    /// a map from values to labels.
    pub fn add_options(&self, id: &str, options: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.addOptions", (id, options))
    }

    /// Removes all options from a `select`, or all items from a `ul` or an `ol`.
    pub fn remove_all_options(&self, id: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeAllOptions", (id,))
    }

    /// Appends rows to a table. `rows` is a list, in which each row is a list or a tuple of cells.
    pub fn add_rows(&self, id: &str, rows: impl PageData) -> Result<(), RemoteError> {
        self.call("dwr.util.addRows", (id, rows))
    }

    /// Removes all rows from a table, or from a section of a table such as a `tbody`.
    pub fn remove_all_rows(&self, id: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeAllRows", (id,))
    }

    /// Inserts a copy of an element before the original. Each id in the copy gets `prefix` and
    /// `suffix` added to it.
    pub fn clone_node(&self, id: &str, prefix: &str, suffix: &str) -> Result<(), RemoteError> {
        let options = BTreeMap::from([("idPrefix", prefix), ("idSuffix", suffix)]);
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

    /// Removes a class from an element.
    pub fn remove_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.removeClassName", (id, class))
    }

    /// Adds a class to an element, or removes the class if the element already has it.
    pub fn toggle_class_name(&self, id: &str, class: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.toggleClassName", (id, class))
    }

    /// Sets one property of an element's style, such as `display`.
    pub fn set_style(&self, id: &str, property: &str, value: &str) -> Result<(), RemoteError> {
        self.call("dwr.util.setStyle", (id, property, value))
    }
}
