package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen FILE",
		Short:   "Make the secret that the members of a group share",
		Long:    "Write a new secret to FILE. Copy it to every member, and name it as key_file under\ncluster. The members then prove it to each other, and encrypt their traffic.",
		Example: "  bexchange keygen cluster.key",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return createFile(args[0], rand.Text()+rand.Text()+"\n", 0o600)
		},
	}
}

// createFile never replaces a file.
func createFile(path, content string, mode fs.FileMode) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s is there already, and is left as it is", path)
	} else if err != nil {
		return err
	}
	_, err = f.WriteString(content)
	return errors.Join(err, f.Close())
}
