package detector

import "github.com/weir/weir/internal/yamlfile"

// A Problem is a fault in a rule file. Its fields are File, Line and Column, which count
// from 1; Source, the text of that line; Message; and Hint, which suggests a fix or is
// empty. As an error it shows them all, with a caret under the column.
type Problem = yamlfile.Problem

// Problems is a slice of [Problem] in the order of their files. It is an error too.
type Problems = yamlfile.Problems
