// Phrases, spelt text and preferences are kept in the browser, where the server cannot erase them.
localStorage.clear();
sessionStorage.clear();
