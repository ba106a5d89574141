package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// amountFlag is a number of coins or of stake. It is always decimal: the usual
// number flags would take 010 for 8.
type amountFlag uint64

func (a *amountFlag) Set(text string) error {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return errors.New("give a whole number, in digits only")
	}
	*a = amountFlag(n)
	return nil
}

func (a *amountFlag) String() string { return strconv.FormatUint(uint64(*a), 10) }

func (*amountFlag) Type() string { return "N" }

func (a *amountFlag) register(cmd *cobra.Command) { cmd.Flags().Var(a, "amount", "number of coins") }

func (a *amountFlag) check(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("amount") {
		return misuse("give --amount, the number of coins")
	}
	return coded(codeUsage, wallet.CheckAmount(uint64(*a)))
}
