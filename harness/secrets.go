package harness

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"
)

// Results are shared, and any argument of a user's command may be a secret. So results keep only the program's name.

// withoutArguments returns what results say of a command.
func withoutArguments(command string) string {
	words, _ := shellquote.Split(command) // One that cannot be split has failed, and has no name here.
	if len(words) == 0 || strings.Contains(words[0], "=") {
		return "..."
	}
	if len(words) == 1 {
		return filepath.Base(words[0])
	}
	// Runs count as repeats if their commands are equal. Sixteen bits tell commands apart, and cannot confirm a guess.
	digest := sha256.Sum256([]byte(command))
	return fmt.Sprintf("%s ...%x", filepath.Base(words[0]), digest[:2])
}

// commandLine returns what results say of the harness's own arguments.
func commandLine(arguments []string) string {
	arguments = slices.Clone(arguments)
	for i, argument := range arguments {
		value, joined := strings.CutPrefix(argument, "--whip=")
		if !joined && (i == 0 || arguments[i-1] != "--whip") {
			continue
		}
		name, command, _ := strings.Cut(value, "=")
		arguments[i] = strings.TrimSuffix(argument, value) + name + "=" + withoutArguments(command)
	}
	return "harness " + shellquote.Join(arguments...)
}
